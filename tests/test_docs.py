"""The examples of the README and of the manual run, a page at a time.

A block that opens with a comment such as `# grid.toml` is that file.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(\w+)\n(?:# (\S+\.\w+)\n)?(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
THE_READERS_FILES = {
    "plant.csv": "product,demand,setup_time,processing_time\nA,15,18,1\nB,10,13,2\n",
    "rules.json": '[{"type": "max_run", "products": ["A"], "buckets": 4}]',
    "cars.txt": "3 1 2\n1\n2\n0 2 1\n1 1 0\n",
}


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    files, commands = THE_READERS_FILES | {"page.py": ""}, []
    for language, name, text in blocks(page):
        if name:
            files[name] = text
        elif language == "python":
            files["page.py"] += text
        elif language == "sh":
            commands += [["-m", *shlex.split(line)] for line in text.splitlines() if line.startswith("prvp ")]
    assert commands or files["page.py"]
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
    for command in [*commands, ["page.py"]]:
        run = subprocess.run([sys.executable, *command], cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, (command, run.stderr)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    def anchors(path):
        titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
        return [re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in titles]

    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), (target, anchor)
