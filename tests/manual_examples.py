"""The method, the formulation and the cost of the manual, taken from its pages as a user would copy them."""

import re
from dataclasses import dataclass
from pathlib import Path

import prvp

DOCS = Path(__file__).parents[1] / "docs"


def example(page, definition):
    """The block of Python on the page that holds the definition, up to the definition's end."""
    blocks = re.findall(r"^```python\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.S | re.M)
    (block,) = [block for block in blocks if definition in block]
    return block.partition("\n\n\nplant = ")[0]


def define(page, keyword, name):
    names = {"__name__": __name__, "prvp": prvp, "dataclass": dataclass}
    exec(example(page, f"{keyword} {name}("), names)
    return names[name]


goal_chasing = define("tutorial-researcher.md", "def", "goal_chasing")
Assignment = define("tutorial-researcher.md", "class", "Assignment")
Overload = define("costs.md", "class", "Overload")
