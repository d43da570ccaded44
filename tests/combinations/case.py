"""One problem, as a user would state it."""

import random
from dataclasses import dataclass, field

import prvp


@dataclass
class Case:
    seed: int
    instance: prvp.Instance | None = None
    options: dict = field(default_factory=dict)
    """The keywords of `solve` that state the problem. All runs share them."""
    entry: str = "solve"
    """How it is solved: by `solve`, by `tradeoff`, or by `build` and then solving the model."""
    formulation: object = "auto"
    """The formulation of the solvers that have a model."""
    pinned: tuple | None = None
    """A product and the bucket that a native constraint puts it in."""
    due_dates: list = field(default_factory=list)
    """The rules that the instance's orders stand for. Only the oracle gets them."""
    features: set[str] = field(default_factory=set)
    """What was drawn, for the tally and for the refusals."""

    @property
    def rules(self):
        return [*self.instance.rules, *self.due_dates, *self.options.get("rules", ())]

    @property
    def is_by_the_clock(self):
        return self.options.get("timing") == "clock"

    def rng(self, purpose):
        """Each purpose has a stream of its own, so that a new draw for one leaves the others as they were."""
        return random.Random(f"{self.seed} {purpose}")

    def __str__(self):
        lines = [f"{product!r}, {product.attributes}" for product in self.instance.products]
        lines.append(f"horizon={self.instance.horizon}, the instance's rules={list(self.instance.rules)}")
        lines.append(f"orders={self.instance.orders}, calendar={self.instance.calendar}")
        lines.append(f"setups={self.instance.setups}")
        lines += [f"{name}={value!r}" for name, value in self.options.items()]
        lines.append(f"entry={self.entry}, formulation={self.formulation}, pinned={self.pinned}")
        return "\n".join(lines)
