"""A sequence that was made elsewhere."""

from prvp.data.errors import InputError
from prvp.data.files import FilePath, parse_json, read_bytes
from prvp.data.instance import Instance
from prvp.data.problem import Name
from prvp.data.readers.sources import decode, text_grids


def read_sequence(path: FilePath, instance: Instance) -> list[Name]:
    """A JSON list or plan, a table with a product column, or a name on each line."""
    text = decode(read_bytes(path), str(path)).strip()
    if str(path).lower().endswith(".json"):
        document = parse_json(text, path)
        names = document.get("sequence") if isinstance(document, dict) else document
        if not isinstance(names, list):
            raise InputError(f"{path}: expected a list of product names, with null for idle")
        return [None if name is None else str(name) for name in names]
    names = text.splitlines()
    for grid in text_grids(text, str(path), None):
        header, *rows = [row for _, row in grid.rows] or [[]]
        if "product" in (titles := [title.strip().lower() for title in header]):
            names = ["".join(row[titles.index("product") :][:1]) for row in rows]
            break

    def product(name: str) -> Name:
        for spelling in (name, name.removeprefix("'")):  # a spreadsheet's guard against formulas
            if spelling in instance.names:
                return spelling
        return None if name.lower() in ("", "-", "idle", "(idle)") else name

    return [product(name.strip()) for name in names]
