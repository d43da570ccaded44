"""Checks of a saved plan. Each claim is confirmed, refuted, or listed as not confirmed."""

from typing import Any

from prvp.data.basics.errors import CheckError, quoted
from prvp.data.basics.files import FilePath, read_json
from prvp.data.basics.limits import MAX_PLAN_BYTES
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import Plan, Status
from prvp.data.plans.plan_file import plan_from_dict, plan_to_dict
from prvp.data.rules import UnknownCost, UnknownRule
from prvp.verification.batching import check_choice, check_no_batching
from prvp.verification.report import Judge, Report
from prvp.verification.sequencing import SequencingClaims

_RECORD = (
    "stop_reason",
    "batching_given",
    "found_by",
    "proved_by",
    "formulation",
    "reason",
    "notes",
    "build_seconds",
    "solve_seconds",
)
_METHOD = ("solver", "formulation", "independent", "time_limit", "threads", "seed")


def verify(source: FilePath | Plan | dict[str, Any]) -> Report:
    """Check every claim of a plan, without HiGHS or CP-SAT.

    Args:
        source: A result, or the file of a saved plan.

    Returns:
        A report with the lists `confirmed`, `unconfirmed`, `unchecked` and `failed`. `ok` if none failed.
    """
    place = "plan" if isinstance(source, Plan | dict) else source
    if isinstance(source, Plan):
        document = plan_to_dict(source)
    else:
        document = source if isinstance(source, dict) else read_json(source, MAX_PLAN_BYTES)
    try:
        plan = plan_from_dict(document, place)
    except CheckError as error:
        return Report(failed=[str(error)])
    report = Report(unchecked=[*_RECORD, *(f"settings.{key}" for key in _METHOD)])
    unknown = [rule for rule in plan.rules if isinstance(rule, UnknownRule)]
    report.unconfirmed += [f"the rule {rule.label}, as its type is not imported" for rule in unknown]
    if unknown_cost := isinstance(plan.settings.cost, UnknownCost):
        report.unconfirmed.append("the cost, as its type is not imported")
    if plan.edited:
        report.unconfirmed.append("the native constraints, which are not saved with a plan")
    strange = document.keys() - plan_to_dict(plan).keys()
    report.unconfirmed += [
        f"the key {quoted(key)}, which this format does not have" for key in sorted(strange)
    ]
    judge = Judge(
        report, blind=plan.edited or bool(unknown) or (unknown_cost and plan.settings.aims[1] is Aim.COST)
    )
    if plan.batching is not None:
        report.confirmed.append("the batches fit their buckets and meet demand")
        check_choice(plan, judge)
        SequencingClaims(plan, judge).check()
    elif plan.status is Status.INFEASIBLE:
        check_no_batching(plan, judge)
    else:
        report.unconfirmed.append("there is no plan, and no claim to check")
    return report
