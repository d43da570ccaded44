"""The examples of the README and of the manual run, a page at a time, and print what the page shows.

A block after a line that ends with "`name.suffix`:" is that file. A text block right after a Python block is
its output. In any output, `...` stands for what is left out.
"""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from known_cases import long_after

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:`(\S+\.\w+)`:\n\n)?^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.S | re.M)
END_OF_BLOCK = "\f"


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return blocks if any(language in ("sh", "console", "python") for _, language, *_ in blocks) else []


def assert_shows(shown, printed):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.OutputChecker().check_output(shown, printed, flags), printed


@pytest.mark.parametrize("page", long_after(1, filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.chdir(tmp_path)
    script, outputs = "from prvp.cli import main\n", []
    for name, language, text, output in examples(page):
        steps = []
        if name:
            Path(name).write_text(text, "utf-8")
        elif language == "python":
            steps = [(text, output)]
        elif language == "console":
            command, shown = text.removeprefix("$ prvp ").split("\n", 1)
            steps = [(f"main({shlex.split(command)})\n", shown)]
        elif language == "sh":
            commands = re.findall("^prvp (.*)", text, re.M)
            steps = [(f"assert main({shlex.split(command)}) == 0\n", "...\n") for command in commands]
        for code, shown in steps:
            script += f"{code}print(end={END_OF_BLOCK!r})\n"
            outputs.append(shown)
    Path("page.py").write_text(script, "utf-8")
    run = subprocess.run([sys.executable, "page.py"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    for shown, printed in zip(outputs, run.stdout.split(END_OF_BLOCK)[:-1], strict=True):
        assert_shows(shown, printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    def anchors(path):
        titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
        return [re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in titles]

    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), (target, anchor)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_source_files_that_are_named_exist(page):
    for path in re.findall(r"`((?:api|data|models|solvers|tests)/[\w/.]*)`", page.read_text("utf-8")):
        assert (ROOT / path).exists(), path


def test_the_models_page_names_constraints_that_the_code_has():
    code = "".join(path.read_text("utf-8") for path in (ROOT / "models").rglob("*.py"))
    names = set(re.findall(r"`([a-z]+(?:_[a-z]+)+)`", (ROOT / "docs/models.md").read_text("utf-8")))
    assert "one_batch_per_bucket" in names
    assert [name for name in names if not re.search(rf'"{name}"|model\.{name} =', code)] == []
