"""Every public name is in the reference, and all that is there documents its parameters."""

import inspect
import re
from enum import Enum
from pathlib import Path
from pkgutil import resolve_name

import pytest

import prvp
from prvp import experiments, plots

PAGES = "".join(path.read_text() for path in sorted((Path(__file__).parents[2] / "docs/reference").iterdir()))
ENTRIES = dict(re.findall(r"^\.\. \w+:: (prvp[\w.]+).*(?:\n +:members: (.+))?", PAGES, re.M))
MEMBERS = [f"{name}.{member}" for name, members in ENTRIES.items() for member in re.findall(r"\w+", members)]


@pytest.mark.parametrize("module", [prvp, plots, experiments], ids=lambda module: module.__name__)
def test_every_public_name_is_listed(module):
    listed = [resolve_name(name) for name in ENTRIES]
    assert [name for name in module.__all__ if getattr(module, name) not in listed] == []


@pytest.mark.parametrize("name", [name for name in (*ENTRIES, *MEMBERS) if callable(resolve_name(name))])
def test_parameters_are_documented(name):
    member = resolve_name(name)
    assert member.__doc__
    if inspect.isclass(member) and issubclass(member, Exception | Enum):
        return

    def section(title):
        body = "".join(re.findall(rf"^{title}:\n((?: .*\n?)+)", inspect.cleandoc(member.__doc__), re.M))
        return set(re.findall(r"\w+", " ".join(re.findall(r"^    (\S[^:]*):", body, re.M))))

    parameters = set(inspect.signature(member).parameters) - {"self"}
    assert section("Args") <= parameters <= section("Args") | section("Attributes")
