"""A folder of finished runs. Each file appears whole or not at all, so a kill loses only runs under way."""

import json
from pathlib import Path

from prvp.data.basics.errors import InputError, give_notice
from prvp.data.basics.files import FilePath, write_text
from prvp.experiments.task import Outcome, RunRecord

FORMAT_VERSION = 1


class Store:
    """The run with a given key has its record in runs/KEY.json, and its plan in plans/KEY.json."""

    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder)
        try:
            for subfolder in ("runs", "plans"):
                (self.folder / subfolder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot hold an experiment: {error.strerror}") from None

    def load(self, key: str) -> RunRecord | None:
        """The record of a run, or None if its file is missing or damaged."""
        path = self.folder / "runs" / f"{key}.json"
        try:
            document = json.loads(path.read_bytes())
            version = document["format_version"]
            if version != FORMAT_VERSION:
                raise InputError(
                    f"{path}: has format version {version}, and this prvp reads {FORMAT_VERSION}"
                )
            if document["key"] == key and document["row"]["status"]:
                return dict(document["row"])
        except FileNotFoundError:
            return None
        except InputError:  # It is a ValueError too, but a file of another format is not damaged.
            raise
        except (OSError, ValueError, LookupError, TypeError):
            pass
        give_notice(f"{path} is damaged, so its run is done again")
        return None

    def load_former(self, key: str) -> RunRecord | None:
        """The record that an earlier release stored under a task's former key.

        Today the same key can name another task. So a record counts only if it lacks `used_formulation`,
        which `save` always writes.
        """
        record = self.load(key)
        if record is None or "used_formulation" in record:
            return None
        return record | {"run": key}

    def save(self, key: str, outcome: Outcome) -> RunRecord:
        """Store a run and return its record. The plan is written first, so no record lacks its plan."""
        record = dict(outcome.row)
        record.setdefault("used_formulation", None)
        if outcome.plan is not None:
            record["plan"] = f"plans/{key}.json"
            self.write(record["plan"], outcome.plan)
        document = {"format_version": FORMAT_VERSION, "key": key, "row": record}
        self.write(f"runs/{key}.json", json.dumps(document, indent=1) + "\n")
        return record

    def write(self, name: str, text: str) -> None:
        write_text(self.folder / name, text)
