"""--where: which rows of a table are read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from prvp.data.basics.cells import loose_form
from prvp.data.basics.errors import InputError, quoted, suggestion
from prvp.data.readers.headers import Header, find_header
from prvp.data.readers.sources import Grid, TableRow, describe_row_numbers


@dataclass
class _Condition:
    header: Header
    wanted: dict[str, str]
    """The user's values, by their loose forms."""
    seen: dict[str, None] = field(default_factory=dict)
    """The values of the column so far, in their order."""


class Selection:
    """Keeps a row if it has, under each header of `where`, one of that header's values, however typed."""

    def __init__(self, grid: Grid, headers: list[Header], where: Mapping[str, Sequence[str]] | None) -> None:
        self._grid = grid
        self._conditions: dict[Header, _Condition] = {}
        self._kept_any = False
        self._numbers_of_blank_rows: list[int] = []
        self.rows_left_out: list[TableRow] = []
        for title, values in (where or {}).items():
            header = find_header(headers, title)
            if header is None:
                hint = suggestion(title, [header.title for header in headers])
                raise InputError(f"{grid.place}: --where finds no single column {quoted(title)}: {hint}")
            condition = self._conditions.setdefault(header, _Condition(header, {}))
            condition.wanted.update((loose_form(value), value) for value in values)

    @property
    def headers(self) -> list[Header]:
        return list(self._conditions)

    def keeps(self, row: TableRow) -> bool:
        other_values = []
        for condition in self._conditions.values():
            value = row.text(condition.header.position)
            condition.seen[value] = None
            if loose_form(value) not in condition.wanted:
                other_values.append(value)
        if not other_values:
            self._kept_any = True
            return True
        self.rows_left_out.append(row)
        if not any(other_values):
            self._numbers_of_blank_rows.append(row.number)
        return False

    def refuse_unseen_values(self) -> None:
        """A value that no row has is probably a slip of the pen."""
        for condition in self._conditions.values():
            seen = {loose_form(value) for value in condition.seen}
            for form, value in condition.wanted.items():
                if form not in seen:
                    values = list(filter(None, condition.seen))
                    hint = suggestion(value, values) if values else "the column is empty"
                    title = condition.header.title
                    raise InputError(
                        f"{self._grid.place}: no row has {quoted(value)} under {title!r}: {hint}"
                    )

    def finish(self, notes: list[str]) -> None:
        """Refuse a selection of nothing, and note the rows that an empty cell alone has kept out of it."""
        if self._conditions and not self._kept_any:
            self.refuse_unseen_values()
            raise InputError(f"{self._grid.place}: no row has all the values of --where")
        if self._numbers_of_blank_rows:
            rows = describe_row_numbers(self._grid, self._numbers_of_blank_rows)
            notes.append(f"{rows}: empty in a column of --where, and left out")
