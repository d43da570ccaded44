"""Level scheduling with batching: the bottleneck product rate variation problem.

A name is imported when it is first used, so that `import prvp` loads no solver and no plotting library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from prvp.crosschecking import crosscheck as crosscheck
    from prvp.data.certificate import EmptyWindow as EmptyWindow
    from prvp.data.certificate import OverfullInterval as OverfullInterval
    from prvp.data.errors import CheckError as CheckError
    from prvp.data.errors import InputError as InputError
    from prvp.data.errors import PrvpError as PrvpError
    from prvp.data.errors import PrvpWarning as PrvpWarning
    from prvp.data.errors import TooLargeError as TooLargeError
    from prvp.data.examples import EXAMPLES as EXAMPLES
    from prvp.data.examples import example as example
    from prvp.data.generators import random_demands as random_demands
    from prvp.data.generators import random_plant as random_plant
    from prvp.data.generators import random_ratios as random_ratios
    from prvp.data.instance import Instance as Instance
    from prvp.data.instance import Product as Product
    from prvp.data.plan import Conflict as Conflict
    from prvp.data.plan import Status as Status
    from prvp.data.plan import StopReason as StopReason
    from prvp.data.problem import Batching as Batching
    from prvp.data.readers import read as read
    from prvp.data.readers import read_csplib as read_csplib
    from prvp.data.readers import read_renault as read_renault
    from prvp.data.rules import BatchingRule as BatchingRule
    from prvp.data.rules import BatchingView as BatchingView
    from prvp.data.rules import BatchSize as BatchSize
    from prvp.data.rules import Due as Due
    from prvp.data.rules import Fixed as Fixed
    from prvp.data.rules import Forbidden as Forbidden
    from prvp.data.rules import Line as Line
    from prvp.data.rules import MaxGap as MaxGap
    from prvp.data.rules import MaxRun as MaxRun
    from prvp.data.rules import MinGap as MinGap
    from prvp.data.rules import MinIdle as MinIdle
    from prvp.data.rules import NoTransition as NoTransition
    from prvp.data.rules import Precedence as Precedence
    from prvp.data.rules import Prefix as Prefix
    from prvp.data.rules import Ratio as Ratio
    from prvp.data.rules import Rule as Rule
    from prvp.data.rules import Violation as Violation
    from prvp.data.rules import read_rules as read_rules
    from prvp.data.rules import write_rules as write_rules
    from prvp.experiments import run_experiment as run_experiment
    from prvp.models.batching import BatchingModel as BatchingModel
    from prvp.models.sequencing import SequencingModel as SequencingModel
    from prvp.native import build_batching as build_batching
    from prvp.native import build_sequencing as build_sequencing
    from prvp.native import export as export
    from prvp.native import solve_batching as solve_batching
    from prvp.native import solve_sequencing as solve_sequencing
    from prvp.paper import bounds as bounds
    from prvp.paper import feasible as feasible
    from prvp.paper import windows as windows
    from prvp.pareto import Front as Front
    from prvp.pareto import FrontPoint as FrontPoint
    from prvp.pareto import front as front
    from prvp.pipeline import solve as solve
    from prvp.result import Result as Result
    from prvp.result import load_plan as load_plan
    from prvp.verification import score as score
    from prvp.verification import verify as verify

else:
    _MODULES = {
        "crosschecking": ("crosscheck",),
        "data.certificate": ("EmptyWindow", "OverfullInterval"),
        "data.errors": ("CheckError", "InputError", "PrvpError", "PrvpWarning", "TooLargeError"),
        "data.examples": ("EXAMPLES", "example"),
        "data.generators": ("random_demands", "random_plant", "random_ratios"),
        "data.instance": ("Instance", "Product"),
        "data.plan": ("Conflict", "Status", "StopReason"),
        "data.problem": ("Batching",),
        "data.readers": ("read", "read_csplib", "read_renault"),
        "data.rules": (
            "BatchingRule",
            "BatchingView",
            "BatchSize",
            "Due",
            "Fixed",
            "Forbidden",
            "Line",
            "MaxGap",
            "MaxRun",
            "MinGap",
            "MinIdle",
            "NoTransition",
            "Precedence",
            "Prefix",
            "Ratio",
            "Rule",
            "Violation",
            "read_rules",
            "write_rules",
        ),
        "experiments": ("run_experiment",),
        "models.batching": ("BatchingModel",),
        "models.sequencing": ("SequencingModel",),
        "native": ("build_batching", "build_sequencing", "export", "solve_batching", "solve_sequencing"),
        "paper": ("bounds", "feasible", "windows"),
        "pareto": ("Front", "FrontPoint", "front"),
        "pipeline": ("solve",),
        "result": ("Result", "load_plan"),
        "verification": ("score", "verify"),
    }
    _HOMES = {name: module for module, names in _MODULES.items() for name in names}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'prvp' has no attribute {name!r}")
        return getattr(import_module(f"prvp.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__


__version__ = "0.1.0"
