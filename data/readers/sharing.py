"""Several tables are read with one set of options. This tells which option is meant for which table.

Each reader refuses an option that it cannot use. So an option goes to those tables that it fits, and one that
fits none goes to the first that might have been meant, whose reader then says what is wrong.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from prvp.data.basics.errors import InputError
from prvp.data.plans.table_options import TableOptions
from prvp.data.readers.headers import EACH_ROW_ONE_UNIT, ColumnMatch, find_user_columns
from prvp.data.readers.layout import Preview, TableType, possible_tables
from prvp.data.readers.opening import Document, open_document

_OPTIONS_OF_EVERY_TABLE = ("columns", "where", "decimal", "encoding")
_OPTIONS_FOR_OPENING = ("format", "sheet", "encoding")


class NamedTable(NamedTuple):
    """A table that the user has named, and what its reader takes."""

    source: Any
    columns: Collection[str]
    """The names that --columns may give to its headers."""
    further_options: Collection[str] = ()
    """What it takes beside the options of every table."""

    def takes(self, option: str) -> bool:
        return option in _OPTIONS_OF_EVERY_TABLE or option in self.further_options


def open_tables(tables: Sequence[NamedTable], options: TableOptions) -> list[Document]:
    """Open each table, with its share of the options."""
    documents = []
    for table in tables:
        for_opening = {name: getattr(options, name) for name in _OPTIONS_FOR_OPENING if table.takes(name)}
        documents.append(open_document(table.source, TableOptions(**for_opening)))
    shares: list[dict[str, Any]] = [{} for _ in tables]
    for option, value in options.given.items():
        flag = "--" + option.replace("_", "-")
        takers = [index for index, table in enumerate(tables) if table.takes(option)]
        if not takers and option == "skip_unplanned":
            raise InputError(f"{flag} needs --orders beside a table of products")
        if not tables:
            raise InputError(f"{flag} applies to a file, not to --example or to what is already read")
        if not takers:
            raise InputError(f"{flag} applies to a file of products, and not to the other tables")
        takers = [index for index in takers if documents[index].takes(option)] or takers[:1]
        if option not in ("columns", "where"):
            for index in takers:
                shares[index][option] = value
            continue
        for name, assigned in value.items():
            if option == "columns":
                candidates = [index for index in takers if name in tables[index].columns]
                if not candidates:
                    raise InputError(f"--columns {name}= is for a type of table that is not given")
                chosen = _with_header(candidates, documents, name, assigned)
            else:
                chosen = _with_header(takers, documents, option, name)
            for index in chosen:
                shares[index].setdefault(option, {})[name] = assigned
    return [
        replace(document, options=TableOptions(**share))
        for document, share in zip(documents, shares, strict=True)
    ]


def _with_header(candidates: list[int], documents: list[Document], column: str, title: str) -> list[int]:
    """The candidates that have this header, or else the first. An empty title is for all of them."""
    if len(candidates) == 1 or not title.strip():
        return candidates
    if (column, title) == ("quantity", EACH_ROW_ONE_UNIT):
        return candidates[:1]  # The orders come first, and a bill of materials cannot count its rows.
    return [index for index in candidates if _has_header(documents[index], column, title)] or candidates[:1]


def _has_header(document: Document, column: str, title: str) -> bool:
    table_type = TableType(
        {column}, lambda headers, _: ColumnMatch(find_user_columns(headers, {column: title}), {})
    )
    tables = possible_tables([Preview(grid) for grid in document.grids()], table_type)
    return any(len(table.headers) > 1 and not table.missing_columns for table in tables)
