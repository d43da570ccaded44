"""A stored study finds its runs by their keys, so each option must give the key that a release gave it."""

import json
from pathlib import Path

import pytest

from prvp.experiments.grid import expand

PINNED = json.loads(Path(__file__).with_name("run-keys.json").read_text())


@pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
@pytest.mark.parametrize("pinned", PINNED, ids=lambda pinned: json.dumps(pinned["grid"]))
def test_an_option_keeps_its_keys(pinned):
    (run,) = expand([{"example": pinned.get("example", "presses")}], pinned["grid"], Path())
    assert (run.work.key, run.work.problem_key, run.work.former_key) == tuple(pinned["keys"])
    assert json.loads(json.dumps(run.labels)) == pinned["labels"]
