"""The annealing: a local search that improves a sequence by many small random moves. It proves nothing.

All that can be wrong with a sequence is added up in six *accounts*: its breaches of hard rules, its overtime
past the horizon and hard due times, its overrun of hard limits on changeovers, its violations of soft rules,
its cost, and its deviation. The search lowers one account at a time, while each account that it has settled
before stays under a ceiling, and no item leaves the bound on the bottleneck. A move that would pass a ceiling
is refused. Any other is made if it does not raise the account, and with probability exp(-rise / temperature)
if it does. Most moves that are made change nothing, and that matters: they carry the sequence across a
plateau to where a better one is near.

An item is a product or a part. Its deviation at a bucket is its weight times its distance from its level
line, and the bottleneck is the largest deviation of any item at any bucket.

A move rearranges one stretch of buckets, and is judged by what it changes alone. A ratio, such as "at most 2
of a group in any 5 buckets", changes only in the sliding windows that span one of the move's cuts. So most
moves are refused after a few steps, however long the plan.

Read the files in this order.

- `landscape.py` says what the arrays mean, and `survey.py` fills them from a problem and a sequence.
- `moves.py` or `run_moves.py` draws a move, and `rises.py` works out what it adds to each account. By
  the clock, `runs.py` times the runs.
- `walk.py` is the loop that tries moves and makes them.
- `cooling.py` runs that loop at falling temperatures, for one account after the other.
  `by_the_clock.py` changes how it lowers the bottleneck.
- `solvers/methods/annealing.py` chooses the starts, the budgets and the order of the accounts.

Numba compiles the moves, `rises.py`, `runs.py` and `walk.py`, which is why they have only loops, arrays and
named tuples. Their subroutines may not make arrays, so they are handed scratch arrays.

The buckets are k = 1..Q. An array "by k" also has an entry for k = 0, the moment before the first bucket.
Products are indices, and idle is one of them. Cut k lies between buckets k - 1 and k.

An *attempt* is one search by an `Annealer`.
"""
