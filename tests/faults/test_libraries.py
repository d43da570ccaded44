"""What the outside libraries report is never taken for something else."""

import importlib
import sys

import numpy as np
import pytest

from prvp.data.basics.compiling import compile_kernel

KERNEL = """
import pieces
from pieces import STEP, double

def kernel(pair):
    return double(pair.low) + STEP + pieces.SHIFT
"""
PIECES = """
from typing import NamedTuple

STEP = 10
SHIFT = 100

class Pair(NamedTuple):
    low: int
    high: int

def double(number):
    return 2 * number
"""


def test_a_change_in_another_file_than_the_kernels_renews_the_cache(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernels.py").write_text(KERNEL)

    def run_with(source):
        (tmp_path / "pieces.py").write_text(source)
        importlib.invalidate_caches()
        pieces, kernels = map(importlib.import_module, ["pieces", "kernels"])
        try:
            return compile_kernel(kernels.kernel, pieces.double)(pieces.Pair(low=1, high=2))
        finally:
            del sys.modules["pieces"], sys.modules["kernels"]

    assert run_with(PIECES) == run_with(PIECES) == 112
    assert len(list(tmp_path.rglob("*.nbi"))) == 1
    assert run_with(PIECES.replace("2 * number", "3 * number")) == 113
    assert run_with(PIECES.replace("STEP = 10", "STEP = 20")) == 122
    assert run_with(PIECES.replace("SHIFT = 100", "SHIFT = 200")) == 212
    assert run_with(PIECES.replace("low: int\n    high: int", "high: int\n    low: int")) == 112


def count_and_fail(counts, divisor):
    counts[0] += 1
    if divisor < 0:
        raise OSError("as a broken cache might")
    return 1 // divisor


@pytest.mark.parametrize(("divisor", "error"), [(0, ZeroDivisionError), (-1, OSError)])
def test_a_kernel_that_raises_is_not_run_again(divisor, error):
    counts = np.zeros(1, dtype=np.int64)
    with pytest.raises(error):
        compile_kernel(count_and_fail)(counts, divisor)
    assert counts[0] == 1
