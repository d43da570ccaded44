"""The driver: it settles the aims of an objective, one after the other, by asking methods.

Read the files in this order.

- `objective.py` has the loop over the aims. Each aim is minimised with the earlier ones held at the values
  that the best sequence reaches.
- `ledger.py` keeps the best sequence (`found.py`) and what is proven (`proofs.py`). It alone decides whether
  a sequence is optimal.
- `method.py` says what a method is. A method both chooses its questions, by looking at the ledger, and
  answers them. The driver stands between the two, so that it can answer from the ledger what is known
  already, check every sequence exactly, and share the time.
- `driver.py` checks and records the answers, and `turns.py` decides whose turn it is, by each method's
  `priority.py`. The priorities themselves are set in `solvers/methods/policy.py`.
- `history.py` tells afterwards who moved the ledger when.
- `bisection.py` has the questions of any method that can only tell whether a sequence exists within a bound.

A question (`models/question.py`) gives limits on the bottleneck and the violations, and may name an aim to
minimise within them. An answer (`solvers/core/answer.py`) has a sequence, a proof, both or neither. With
neither, the question is undecided.

The notation is that of `docs/models.md`: Q buckets, q_i batches of product i, and x_ik of them in the first k
buckets. These words come from other folders.

- A *shape* (`data/constraints/shapes.py`) is a class of constraints, such as due quantities or parts.
  `Shape.FROM_RULES` is all that a rule can state. `Shape.NEEDS_MODEL` is what only a model can judge: a
  rule's own variables, and *edits*, the constraints that a user adds directly to the Pyomo or CP-SAT model.
- A *band* is the range of values that a bound on the bottleneck leaves each x_ik.
- The *reference* is the exact algorithm for the problem without rules. It is the first method of most
  solvers.
- A cost is counted in *steps*: it is scaled so that its values are whole numbers from 0.
"""
