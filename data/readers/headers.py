"""Which row is the header, and which column is which."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from prvp.data.errors import InputError
from prvp.data.readers.cells import UNITS

TIMES = ("setup_time", "processing_time")
# The likeliest first: a table with both SKU and Name is keyed by SKU.
SYNONYMS = {
    "product": "product sku productid productcode productname model item part partnumber partno article name",
    "demand": "demand qty quantity demandqty orderqty orderquantity units volume",
    "setup_time": "setuptime setup changeovertime changeover",
    "processing_time": "processingtime cycletime unittime processing processtime cycle runtime timeperunit",
    "weight": "weight",
}


@dataclass(frozen=True)
class Column:
    position: int
    title: str
    remark: str
    """What follows the name, in brackets or as a unit."""

    def unit(self, place: str) -> str | None:
        word = re.sub(r"\s*(/|per )\s*(unit|units|piece|pc|pcs|item|part|batch)$|^in |\.$", "", self.remark)
        if word and word not in UNITS and word != "h:mm:ss" and word != "hh:mm:ss":
            raise InputError(f"{place}, column {self.title!r}: unknown unit {word!r}; use ms, s, min, h or d")
        return UNITS.get(word)


def _parse(cell: Any) -> tuple[str, str]:
    title = " ".join(str(cell)[:300].lower().split())
    if parts := re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", title):
        title, remark = parts[1], parts[2].strip()
    elif (parts := re.fullmatch(r"(.*?)(?:[ _]in)?[ _,/-]+([a-z]+)", title)) and parts[2] in UNITS:
        title, remark = parts[1], parts[2]
    else:
        remark = ""
    return re.sub(r"[\W_]", "", title), remark


def match_header(cells: list[Any], mapped: Mapping[str, str], place: str) -> dict[str, Column]:
    titles = [
        (position, str(cell).strip(), *_parse(cell))
        for position, cell in enumerate(cells)
        if cell is not None
    ]
    named = {title.strip().casefold() for title in mapped.values()}
    found: dict[str, Column] = {}
    for column, synonyms in SYNONYMS.items():
        for word in [None] if column in mapped else synonyms.split():
            hits = [
                Column(position, title, remark)
                for position, title, key, remark in titles
                if (title.casefold() == mapped[column].strip().casefold() if word is None else key == word)
                and (word is None or title.casefold() not in named)
                and not (word == "weight" and remark)  # Weight (kg) is no g_i
            ]
            if len(hits) > 1 and len(found) > 0:
                raise InputError(
                    f"{place}: {len(hits)} columns could be {column}; rename or drop all but one"
                )
            if hits:
                found[column] = hits[0]
                break
    return found
