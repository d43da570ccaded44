"""What a verification comes to."""

from dataclasses import dataclass, field

SECONDS_PER_CLAIM = 5
"""For a search that may confirm or refute one. Most take far less, or far more."""


@dataclass
class Report:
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

    def judge(
        self, claim: str, *, proven: bool, refutation: str | None, rests_on: str = "the solver"
    ) -> None:
        if proven:
            self.confirmed.append(claim)
        elif refutation is not None:
            self.failed.append(f"{claim}: {refutation}")
        else:
            self.unconfirmed.append(f"{claim}, which rests on {rests_on}")
