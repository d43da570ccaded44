"""Checks of a saved plan. Each claim is confirmed, refuted, or listed as not confirmed."""

from typing import Any

from prvp.data.basics.errors import CheckError, quoted
from prvp.data.basics.files import FilePath
from prvp.data.plans.option import Role
from prvp.data.plans.plan import Plan, Status
from prvp.data.plans.plan_file import plan_from_dict, plan_to_dict, read_plan_document
from prvp.data.rules import UnknownCost, UnknownRule
from prvp.verification.batching import check_choice, check_no_batching
from prvp.verification.report import Judge, Report
from prvp.verification.sequencing import SequencingClaims

NOT_IMPORTED = "as its type is not imported"
_RECORD_OF_THE_RUN = (
    "stop_reason",
    "batching_given",
    "found_by",
    "proved_by",
    "formulation",
    "model_size",
    "nodes",
    "history",
    "reason",
    "notes",
    "build_seconds",
    "solve_seconds",
)


def verify(source: FilePath | Plan | dict[str, Any]) -> Report:
    """Check every claim of a plan, without HiGHS or CP-SAT.

    Args:
        source: A result, or the file of a saved plan.

    Returns:
        A report with the lists `confirmed`, `unconfirmed`, `unchecked` and `failed`. `ok` if none failed.
    """
    if isinstance(source, Plan):
        document, place = plan_to_dict(source), "plan"
    elif isinstance(source, dict):
        document, place = source, "plan"
    else:
        document, place = read_plan_document(source), str(source)
    try:
        plan = plan_from_dict(document, place)
    except CheckError as error:
        return Report(failed=[str(error)])
    method_options = [f"settings.{name}" for name in plan.settings.to_record(Role.METHOD)]
    report = Report(
        unconfirmed=_what_cannot_be_seen(plan, document), unchecked=[*_RECORD_OF_THE_RUN, *method_options]
    )
    judge = Judge(report, blind=plan.edited or any(isinstance(rule, UnknownRule) for rule in plan.rules))
    if plan.batching is not None:
        report.confirmed.append("the batches fit their buckets and meet demand")
        check_choice(plan, judge)
        SequencingClaims(plan, judge).check()
    elif plan.status is Status.INFEASIBLE:
        check_no_batching(plan, judge)
    else:
        report.unconfirmed.append("there is no plan, and no claim to check")
    return report


def _what_cannot_be_seen(plan: Plan, document: dict[str, Any]) -> list[str]:
    unknown_rules = [rule for rule in plan.rules if isinstance(rule, UnknownRule)]
    unseen = [f"the rule {rule.label}, {NOT_IMPORTED}" for rule in unknown_rules]
    if isinstance(plan.settings.cost, UnknownCost):
        unseen.append(f"the cost, {NOT_IMPORTED}")
    if plan.edited:
        unseen.append("the native constraints, which are not saved with a plan")
    for key in sorted(document.keys() - plan_to_dict(plan).keys()):
        unseen.append(f"the key {quoted(key)}, which this format does not have")
    return unseen
