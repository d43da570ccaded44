"""Turns the user's rules into constraints of a few known shapes, which every solving method can read.

Phase 1 has chosen the *batching*: how many batches each product gets. These constraints are on their
sequence. A plan has Q buckets (time slots), numbered from 1, and each holds one batch of one product. Idle
counts as a product. Product i has q_i batches, and x_ik is its *cumulative count*: its batches in buckets
1..k. A *group* is a set of products, and X(k) is the sum of their cumulative counts. A *cell* is one product
in one bucket. A *method* is one algorithm that looks for a sequence or for a proof. A *model* is an integer
program or a SAT formula, which a method hands to a general solver.

No method looks at the class of a rule. Each reads what the rule says, worked out once in four steps:

1. **Rule -> inequalities** (`statement.py`). The rule yields linear inequalities on cumulative counts, called
   *rows*. It may also yield an either-or, which becomes rows where it can (`linearisation.py`). The rest is
   kept aside as *logic*: other either-ors, and constraints on changeovers, due times or other variables than
   counts.
2. **Inequalities -> row families** (`rows.py`). Most rules say the same thing at bucket after bucket. Rows
   that differ only by a shift along the plan are stored as one `RowFamily`, and handled together as arrays.
3. **Row families -> shapes** (`recognition.py`). Each family is read as a price on every cell and a budget
   (`prices.py`). That shows which of the shapes in `shapes.py` it has, however it was written: a count bound,
   closed cells, a lead, a difference, a pair, or else a general row. The shaped constraints allow exactly the
   sequences that the rows allow. Shapes matter because the simple ones have fast exact algorithms.
4. **Shapes -> `ConstrainedProblem`** (`constrained.py`). It holds the problem and a `Statement` for each
   rule, gathers the constraints of all rules by shape, and checks a sequence against the rows.

An example: A, B and C have two batches each, so Q = 6, and the rule `Ratio(["A", "B"], at_most=2, window=3)`
allows at most two batches of the group {A, B} in any three consecutive buckets.

1. The rule yields a row for each window: X(3) - X(0) <= 2, X(4) - X(1) <= 2, X(5) - X(2) <= 2,
   X(6) - X(3) <= 2.
2. X(0) is always 0 and is dropped, so there are two families: X(s) <= 2 for the start s = 3, and
   X(s + 3) - X(s) <= 2 for the starts s = 1, 2, 3.
3. In each row a batch of A or B inside the window has the price 1, and the budget is 2. One group at one
   price in one stretch of buckets is a difference. The first family alone would be a count bound, "a batch of
   C by bucket 3", but beside the rule's other windows it is read as a difference too.
4. The problem's `shapes` is `Shape.DIFFERENCE`, and `hard.differences` has one entry, for the group {A, B}.
   For the sequence A B A C B C, `violations` reports that buckets 1-3 are off by 1.

A *hard* rule must hold. A *soft* rule may be broken: its *violations* are the amounts by which its rows
exceed their limits, times the rule's weight. Their sum is minimised before any deviation or cost. A cost is
stated on the same variables as a rule, and `scaled_cost.py` puts it in whole numbers. docs/rules.md has the
user's view.
"""

from prvp.data.constraints.constrained import ConstrainedProblem
from prvp.data.constraints.rows import RowFamily
from prvp.data.constraints.shapes import (
    Closed,
    ConstraintsByShape,
    CountBounds,
    Differences,
    General,
    Lead,
    Pairs,
    Shape,
)

__all__ = [
    "Closed",
    "ConstrainedProblem",
    "ConstraintsByShape",
    "CountBounds",
    "Differences",
    "General",
    "Lead",
    "Pairs",
    "RowFamily",
    "Shape",
]
