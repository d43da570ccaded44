"""A sequence that was made elsewhere."""

from collections.abc import Collection
from itertools import islice

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.files import FilePath, parse_json, read_bytes
from prvp.data.products.problem import Name
from prvp.data.readers.sources import decode, text_grids


def read_sequence(path: FilePath, products: Collection[str]) -> list[Name]:
    """A JSON list or plan, a table with a product column, or a name on each line."""
    text = decode(read_bytes(path), str(path)).strip()
    if str(path).lower().endswith(".json"):
        document = parse_json(text, path)
        names = document.get("sequence") if isinstance(document, dict) else document
        if not isinstance(names, list):
            raise InputError(f"{path}: expected a list of product names, with null for idle")
        return [None if name is None else str(name) for name in names]
    names = _product_column(text, str(path))
    if names is None:
        names = text.splitlines()

    def product(name: str) -> Name:
        for spelling in (name, name.removeprefix("'")):  # a spreadsheet's guard against formulas
            if spelling in products:
                return spelling
        return None if name.lower() in ("", "-", "idle", "(idle)") else name

    return [product(name.strip()) for name in names]


def _product_column(text: str, place: str) -> list[str] | None:
    for grid in text_grids(text, place, None):
        rows = iter(grid.rows)
        headers = ([title.strip().lower() for title in row] for _, row in islice(rows, 100))
        if (titles := next((titles for titles in headers if "product" in titles), None)) is None:
            continue
        names: list[str] = []
        for number, row in rows:
            cells = dict(zip(titles, map(str.strip, row), strict=False))
            # An empty product means idle, but an idle bucket fills the other columns.
            if any(cells.values()) or titles == ["product"]:
                names.append(cells.get("product", ""))
                if "bucket" in titles and cells.get("bucket", "").removesuffix(".0") != str(len(names)):
                    found = quoted(cells.get("bucket", ""))
                    raise InputError(f"{place}, row {number}: expected bucket {len(names)}, not {found}")
        return names
    return None
