"""A seeded generator of tiny cases that use many features at once, checked against trying every sequence.

`drawing.py` draws a `Case` from a seed, with the rules and costs of `own_code.py` among the built-in ones.
`oracle.py` works out the right answer from the manual's definitions, by the clock with `timings.py`.
`runs.py` lists the ways to solve a case and the refusals that the manual allows, and `checks.py` compares
each result with the oracle.

A new feature joins in up to three places:

1. `drawing.py` draws it, in the step that it belongs to or in a new one, and notes it in `case.features`.
2. `oracle.py` says what it means, without the package's arithmetic.
3. `REFUSALS` in `runs.py` names the solvers that refuse it.
"""
