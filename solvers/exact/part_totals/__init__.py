"""The least total deviation of products and parts, by a beam search that proves a lower bound.

A *state* is a vector x of counts: x_i batches of each product i in the first k buckets. It fixes the
deviations at bucket k, and so its *toll*, the sum of their powers. A sequence is a path of states from the
empty one to the full one, and its total is the sum of their tolls. There are far too many states to visit.

**The idea.** A beam search goes from bucket to bucket, and keeps only the states that are cheapest to reach.
That finds good sequences, but proves nothing, since a path that it drops may turn out best. So one number for
each bucket, the *cutoff*, stands in for all that is dropped, and each kept state has a *label*. They keep
this promise:

    A path that ends in a kept state has paid at least that state's label.
    A path that ends in any other state of the bucket has paid at least the cutoff.

**Why it is right.** At bucket 0 there is only the empty state, with the label 0. Let the promise hold at one
bucket with the cutoff C, choose a *radius* R, and follow any path one step further, to the state x.

1. If it comes from a kept state, it has now paid at least that label plus the toll of x.
2. If it comes from another state, and the toll of x is below R, it has paid at least C plus that toll.
3. Otherwise it has paid at least C + R.

The states of case 1 are the successors of the beam. Those of case 2 lie in an ellipsoid around the ideal
counts, and can be listed. Of all these amounts, the least few that are below C + R are kept: so many as the
beam is *wide*. A state's label is the least that is kept for it. The new cutoff is the least amount that is
not kept, or C + R if that is less. So no label is above the cutoff, and the promise holds again, for any
radius and any width. At the last bucket it is a lower bound on every sequence.

The promise also survives any lowering of a label or a cutoff. That is why tolls may be rounded down, why case
2 may ignore the rules, and why a cutoff never needs to rise above the *ceiling*, the best total that is
known.

**Why it is fast.** The cutoff rises by about one average toll for each bucket, so the radius is that small,
and its ellipsoid holds few states. A dropped path may come back at any of them, which no real path can do.
But it comes back at the rear of the beam. If the beam is wider than what such a jump gains, it never reaches
the front, and the bound is the optimum. That gain is a matter of a few buckets, so the width that is needed
hardly depends on the length of the sequence.

**The proof is in exact numbers.** Labels have 64 bits, and are rounded down where they must be. The last word
has an A* search from the full state back to the empty one, in Python's integers, with the labels as its
estimates. Where they are tight it walks straight back. Its least estimate is the lower bound that is
reported, and a sequence is optimal once that reaches its total. A beam that is stopped short proves nothing.
Floats only list the states of an ellipsoid. They have a margin, so they may list too many, which does no
harm, but never too few.

Read the files in this order.

- `rounds.py` has one round: a plain beam for a sequence, the beam with the cutoff, and the search back.
- `graph.py` has the states that the rules allow, and their exact tolls.
- `forward.py` has the beam, `tolls.py` its 64-bit arithmetic, and `ellipsoid.py` the listing for case 2.
- `backward.py` has the ways back.
"""
