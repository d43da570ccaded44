"""The summary is for planners: figures have units, and the proof comes last."""

import pytest

import prvp
from prvp.reports.summary import summary_rows


def test_the_proof_follows_the_plan():
    summary = dict(summary_rows(prvp.solve(example="tiny", solver="exact")))
    assert list(summary)[-3:] == ["Method", "Certificate", "Time"]
    assert summary["Takt"].endswith(" time units")


@pytest.mark.parametrize(
    ("weight", "power", "shown"),
    [(1, 1, "1/2 (0.5) units"), (1, 2, "1/4 (0.25) units^2"), (2, 1, "1 weighted unit")],
)
def test_the_bottleneck_has_its_unit(weight, power, shown):
    line = prvp.Instance([prvp.Product("A", 1, weight=weight), prvp.Product("B", 1)])
    assert f"  {shown}\n" in str(prvp.solve(line, power=power, solver="exact"))
