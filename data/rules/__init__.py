"""The language in which rules and costs are written, and the built-in ones.

A rule is a frozen dataclass (`declared.py`, `base.py`). Its method `constraints` is given a view of the
problem: a `Line` in phase 2 (`line.py`), or a `BatchingView` in phase 1 (`batching_view.py`). The view hands
out linear expressions (`linear.py`), and the rule yields comparisons of them, or logic over comparisons
(`logic.py`). These belong to no solver, so every method and every check works from the same statement.

The built-in rules are in `spacing.py`, `placement.py`, `costs.py` and `batching.py`. To add one, copy a small
one such as `MaxGap`. Its fields are its arguments, and its keys in a file. It has up to three methods:

- `validate` refuses a field that is wrong whatever the instance.
- `constraints` yields the comparisons. It is the only one that a rule needs.
- `obstacle` says in a sentence why the rule cannot hold, where counting shows it.

Then export it here and in `api/__init__.pyi`. No solver needs a change: `prvp.data.constraints` works out the
shapes of what a rule yields, and those decide which methods can keep it. docs/rules.md has the user's view.
"""

from prvp.data.rules.base import AnyRule, BatchingRule, Rule, UnknownRule, Violation
from prvp.data.rules.batching import BatchSize, MaxSetupShare, MinIdle
from prvp.data.rules.batching_view import BatchingView
from prvp.data.rules.costs import Changeovers, Cost, MaxChangeovers, Setups, UnknownCost
from prvp.data.rules.files import RuleSource, as_rules, read_rules, rule_from_dict, write_rules
from prvp.data.rules.groups import GroupRule
from prvp.data.rules.line import Line
from prvp.data.rules.linear import Inequality, Linear
from prvp.data.rules.logic import any_of, implies
from prvp.data.rules.placement import Due, Fixed, Forbidden, NoTransition, Precedence, Prefix, Quota
from prvp.data.rules.spacing import MaxGap, MaxRun, MinGap, MinRun, Ratio

__all__ = [
    "AnyRule",
    "BatchSize",
    "BatchingRule",
    "BatchingView",
    "Changeovers",
    "Cost",
    "Due",
    "Fixed",
    "Forbidden",
    "GroupRule",
    "Inequality",
    "Line",
    "Linear",
    "MaxChangeovers",
    "MaxGap",
    "MaxRun",
    "MaxSetupShare",
    "MinGap",
    "MinIdle",
    "MinRun",
    "NoTransition",
    "Precedence",
    "Prefix",
    "Quota",
    "Ratio",
    "Rule",
    "RuleSource",
    "Setups",
    "UnknownCost",
    "UnknownRule",
    "Violation",
    "any_of",
    "as_rules",
    "implies",
    "read_rules",
    "rule_from_dict",
    "write_rules",
]
