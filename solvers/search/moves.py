"""The compiled loop of the annealing. A move rearranges one stretch, so no count outside it changes."""

import math
from typing import Any, NamedTuple

import numpy as np

from prvp.solvers.exact.setups import Setups

LONGEST_BLOCK = 12
"""Of two that trade places. Longer ones almost never keep the rules."""
NOW, BEST = range(2)


class Landscape(NamedTuple):
    """A tally is a count of a rule's group, or a part's use."""

    setups: Setups
    factor: int
    cells: Any
    is_open: Any
    least: Any
    greatest: Any
    """These four by k, then by product."""
    adds: Any
    """By product, then by tally."""
    ranges: Any
    """By k, then by tally: its least and its greatest."""
    rows_from: Any
    rows: Any
    """With t for a k and a tally, the rows with that term are `rows[rows_from[t] : rows_from[t + 1]]`."""
    terms_from: Any
    terms: Any
    """The same for a row's terms: bucket, tally and factor."""
    limits: Any


class Walk(NamedTuple):
    """By k = 0..Q, so that bucket k's product is `order[k]`."""

    order: Any
    numbers: Any
    """Which batch of its product it is."""
    settings: Any
    tallies: Any
    best: Any
    costs: Any


def _propose(settings: Any) -> tuple[int, int, int, int]:
    """The stretch from `first` to before `end`, and how many at its head and at its tail trade places.

    If that is none, it is reversed. Short stretches are the likeliest.
    """
    buckets = len(settings) - 1
    length = min(buckets, 1 + int(buckets ** (np.random.random() ** 1.5)))
    first = 1 + int(np.random.random() * (buckets - length + 1))
    end, move = first + length, np.random.random()
    head = tail = min(1 + int(LONGEST_BLOCK * np.random.random() ** 3), length // 2)
    if np.random.random() < 0.5:  # cut where runs end, as any other cut adds a changeover
        while first > 1 and settings[first] == settings[first - 1]:
            first -= 1
        while end <= buckets and settings[end] == settings[end - 1]:
            end += 1
        if move > 0.6:
            while first + head < end - tail and settings[first + head] == settings[first + head - 1]:
                head += 1
            while first + head < end - tail and settings[end - tail] == settings[end - tail - 1]:
                tail += 1
    kind = int(move * 25) % 5
    return first, end, head * (kind in (1, 3, 4)), tail * (kind >= 2)


def _at_the_cuts(prices: Any, order: Any, settings: Any, first: int, end: int, head: int, tail: int) -> Any:
    """What a move adds in changeovers where it cuts. Most moves are turned down on that alone."""
    rise, setting = 0, settings[first - 1]
    if head + tail == 0:
        rise, setting = prices[setting, order[end - 1]] - prices[setting, order[first]], settings[first]
    for start, stop in ((end - tail, end), (first + head, end - tail), (first, first + head)):
        if start < stop and head + tail:
            rise += prices[setting, order[start]] - prices[settings[start - 1], order[start]]
            setting = settings[stop - 1]
    return (
        rise + prices[setting, order[end]] - prices[settings[end - 1], order[end]]
        if end < len(order)
        else rise
    )


def _rearrange(order: Any, moved: Any, first: int, end: int, head: int, tail: int) -> tuple[int, int]:
    """Returns the part of the stretch that differs."""
    for k in range(first, end):
        shift = (
            end - head - first if k < first + head else first + tail - end if k >= end - tail else tail - head
        )
        moved[k + shift if head + tail else first + end - 1 - k] = order[k]
    while first < end and moved[first] == order[first]:
        first += 1
    while first < end and moved[end - 1] == order[end - 1]:
        end -= 1
    return first, end


def _rise(land: Landscape, walk: Walk, trial: Walk, first: int, end: int) -> tuple[Any, int]:
    """What the move costs, and the bucket from which the line's settings are as before."""
    setups, buckets = land.setups, len(walk.order) - 1
    rise, setting, k = 0, walk.settings[first - 1], first
    while k <= buckets and (k < end or setting != walk.settings[k - 1]):
        product, was = trial.order[k] if k < end else walk.order[k], walk.order[k]
        rise += land.factor * (setups.prices[setting, product] - setups.prices[walk.settings[k - 1], was])
        rise += land.cells[k, product] - land.cells[k, was]
        setting = trial.settings[k] = setups.following[setting, product]
        k += 1
    if k > buckets:
        rise += land.factor * (setups.closing[setting] - setups.closing[walk.settings[buckets]])
    return rise, k


def _within_bands(land: Landscape, walk: Walk, trial: Walk, made: Any, first: int, end: int) -> bool:
    for k in range(end - 1, first - 1, -1):
        made[walk.order[k]] = walk.numbers[k] - 1
    for k in range(first, end):
        product = trial.order[k]
        trial.numbers[k] = made[product] = made[product] + 1
        if not (
            land.is_open[k, product]
            and land.least[k - 1, product] < made[product] <= land.greatest[k, product]
        ):
            return False
    return True


def _keeps_rows(land: Landscape, walk: Walk, trial: Walk, later: Any, first: int, end: int) -> bool:
    """Only a row with a tally that has changed can break. It is checked once all its terms are known."""
    waiting, size = 0, land.adds.shape[1]
    for tally in range(size):
        trial.tallies[first - 1, tally] = walk.tallies[first - 1, tally]
    for k in range(first, end):
        for tally in range(size):
            trial.tallies[k, tally] = trial.tallies[k - 1, tally] + land.adds[trial.order[k], tally]
        for tally in range(size):
            if trial.tallies[k, tally] == walk.tallies[k, tally]:
                continue
            if not land.ranges[k, tally, 0] <= trial.tallies[k, tally] <= land.ranges[k, tally, 1]:
                return False
            for at in range(land.rows_from[k * size + tally], land.rows_from[k * size + tally + 1]):
                row = land.rows[at]
                if land.terms[land.terms_from[row + 1] - 1, 0] > k:
                    later[waiting] = row
                    waiting += 1
                elif (
                    _side(land.terms, land.terms_from, row, walk.tallies, trial.tallies, first, end)
                    > land.limits[row]
                ):
                    return False
    for at in range(waiting):
        row = later[at]
        if (
            _side(land.terms, land.terms_from, row, walk.tallies, trial.tallies, first, end)
            > land.limits[row]
        ):
            return False
    return True


def _side(terms: Any, terms_from: Any, row: int, tallies: Any, retallied: Any, first: int, end: int) -> Any:
    side = 0
    for term in range(terms_from[row], terms_from[row + 1]):
        k, tally = terms[term, 0], terms[term, 1]
        side += terms[term, 2] * (retallied[k, tally] if first <= k < end else tallies[k, tally])
    return side


def anneal(land: Landscape, walk: Walk, trial: Walk, moves: int, temperature: float, seed: int) -> None:
    """Make each move that keeps the rules, if the heat pays for what it costs. `trial` is room to work in."""
    np.random.seed(seed)
    order, numbers, settings, tallies, best, costs = walk
    moved, prices, has_cells = trial.order, land.setups.prices, land.cells.any()
    made, later = np.zeros(len(land.adds), dtype=np.int64), land.rows.copy()
    for _ in range(moves):
        first, end, head, tail = _propose(settings)
        heat = -temperature * math.log(1 - np.random.random())
        if (
            not has_cells
            and land.factor * _at_the_cuts(prices, order, settings, first, end, head, tail) > heat
        ):
            continue
        first, end = _rearrange(order, moved, first, end, head, tail)
        rise, settled = _rise(land, walk, trial, first, end)
        if rise > heat or not _within_bands(land, walk, trial, made, first, end):
            continue
        if not _keeps_rows(land, walk, trial, later, first, end):
            continue
        for k in range(first, end):
            order[k], numbers[k] = moved[k], trial.numbers[k]
            for tally in range(tallies.shape[1]):
                tallies[k, tally] = trial.tallies[k, tally]
        for k in range(first, settled):
            settings[k] = trial.settings[k]
        costs[NOW] += rise
        if costs[NOW] < costs[BEST]:
            costs[BEST] = costs[NOW]
            for k in range(len(order)):
                best[k] = order[k]


HELPERS = (_propose, _at_the_cuts, _rearrange, _rise, _within_bands, _keeps_rows, _side)
