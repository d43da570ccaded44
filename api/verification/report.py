"""What a verification comes to."""

from dataclasses import dataclass, field

SECONDS_PER_CLAIM = 5
"""A search may take so long to confirm or refute one claim. Most need far less, or far more."""


@dataclass
class Report:
    """A line for each claim of a plan, sorted by its verdict."""

    confirmed: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    unconfirmed: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    """The keys that record how the run went, and claim nothing of the plan."""

    @property
    def ok(self) -> bool:
        return not self.failed

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        record = [f"the record of the run ({', '.join(self.unchecked)})"] if self.unchecked else []
        groups = {
            "confirmed": self.confirmed,
            "not confirmed": self.unconfirmed,
            "not checked": record,
            "FAILED": self.failed,
        }
        return "\n".join(f"{label}: {line}" for label, lines in groups.items() for line in lines)


@dataclass(frozen=True)
class Judge:
    """It enters each claim in the report, as the evidence has it."""

    report: Report
    blind: bool
    """Whether some constraint is hidden from it, which might rule out any plan that it finds."""

    def weigh(
        self,
        claim: str,
        *,
        proven: bool,
        refutation: str | None = None,
        counterexample: str | None = None,
        rests_on: str = "the solver",
    ) -> None:
        """File the claim as confirmed, failed or not confirmed.

        A `refutation` always counts. A `counterexample` is a plan, so it counts only if no constraint is
        hidden.
        """
        if refutation is None and not self.blind:
            refutation = counterexample
        if proven:
            self.report.confirmed.append(claim)
        elif refutation is not None:
            self.report.failed.append(f"{claim}: {refutation}")
        else:
            self.report.unconfirmed.append(f"{claim}, which rests on {rests_on}")
