"""A folder of finished runs. Each file appears whole or not at all: a kill loses only runs under way."""

import json
import warnings
from pathlib import Path

from prvp.data.basics.errors import InputError, PrvpWarning
from prvp.data.basics.files import FilePath, write_text
from prvp.experiments.task import Outcome, Row

FORMAT_VERSION = 1


class Store:
    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder)
        try:
            for part in ("runs", "plans"):
                (self.folder / part).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot hold an experiment: {error.strerror}") from None

    def load(self, key: str) -> Row | None:
        path = self.folder / "runs" / f"{key}.json"
        try:
            record = json.loads(path.read_bytes())
            version = record["format_version"]
            if version == FORMAT_VERSION and record["key"] == key and record["row"]["status"]:
                return dict(record["row"])
        except FileNotFoundError:
            return None
        except (OSError, ValueError, LookupError, TypeError):
            version = FORMAT_VERSION
        if version != FORMAT_VERSION:
            raise InputError(f"{path}: has format version {version}, and this prvp reads {FORMAT_VERSION}")
        warnings.warn(f"{path} is damaged, so its run is done again", PrvpWarning, stacklevel=2)
        return None

    def load_former(self, key: str) -> Row | None:
        """A run that an earlier release stored. A later one under that key asked for something else."""
        row = self.load(key)
        return row | {"run": key} if row and "used_formulation" not in row else None

    def save(self, key: str, outcome: Outcome) -> Row:
        """The plan is written first: a run's record means that all of it is there."""
        row = outcome.row | {"used_formulation": outcome.row.get("used_formulation")}
        if outcome.plan is not None:
            row["plan"] = plan_file = f"plans/{key}.json"
            self.write(plan_file, outcome.plan)
        record = {"format_version": FORMAT_VERSION, "key": key, "row": row}
        self.write(f"runs/{key}.json", json.dumps(record, indent=1) + "\n")
        return row

    def write(self, name: str, text: str) -> None:
        write_text(self.folder / name, text)
