"""Telling from their places that two cameras see one machine, or that one name stands for two."""

from collections.abc import Iterator, Mapping
from itertools import combinations, product

import numpy as np

from siteplume.files.clock import span
from siteplume.numerics.arrays import Array
from siteplume.numerics.spans import Span, shared, total_s, united
from siteplume.record import places

SAME_M = 3.0  # the middles of two machines are no nearer, even side by side
APART_M = 10.0  # two views of one machine are no further apart
SKEWS_S = np.arange(-2, 3)  # between two cameras' clocks
SHORTEST_S, BRIDGED_S = 3.0, 5.0  # of a time together, and a break in it
WARN_S = 10.0

Views = Mapping[str, Array]  # one machine's places, by camera


def _gaps_m(ours: Array, theirs: Array) -> tuple[Array, Array]:
    """The edges of slices of time, and how far apart both were in each; NaN unless both have a place."""
    edges_s = np.unique(np.concatenate([ours[:, :2].ravel(), theirs[:, :2].ravel()]))
    middles_s = (edges_s[:-1] + edges_s[1:]) / 2
    here = places.at(ours, middles_s)
    gaps_m = [np.hypot(*(here - places.at(theirs, middles_s + skew_s)).T) for skew_s in SKEWS_S]
    return edges_s, np.where(np.isnan(gaps_m[len(SKEWS_S) // 2]), np.nan, np.fmin.reduce(gaps_m))


def _spans(edges_s: Array, holds: Array) -> list[Span]:
    turns = edges_s[np.flatnonzero(np.diff(holds, prepend=False, append=False))]
    return list(map(tuple, turns.reshape(-1, 2).tolist()))


def together(ours: Array, theirs: Array) -> list[Span]:
    """When both were in one place."""
    edges_s, gaps_m = _gaps_m(ours, theirs)
    lasting = [(a, b) for a, b in united(_spans(edges_s, gaps_m < SAME_M), BRIDGED_S) if b - a >= SHORTEST_S]
    return shared(lasting, _spans(edges_s, np.isfinite(gaps_m)))


def contradictions(machines: Mapping[str, Views]) -> Iterator[str]:
    """Of named machines of one kind."""
    for name, views in machines.items():
        for (one, ours), (other, theirs) in combinations(views.items(), 2):
            edges_s, gaps_m = _gaps_m(ours, theirs)
            if (apart_s := np.diff(edges_s)[gaps_m > APART_M].sum()) >= WARN_S:
                yield (
                    f"{name} is in two places at once for {span(apart_s)}, as the cameras {one} and {other} see it. If "
                    "these are two machines, one of them is not counted. Check its boxes, and the ground points."
                )
    for (name, views), (rival, others) in combinations(machines.items(), 2):
        pairs = (pair for pair in product(views, others) if pair[0] != pair[1])
        if (same_s := total_s(united(s for a, b in pairs for s in together(views[a], others[b])))) >= WARN_S:
            yield (
                f"{name} and {rival} are in one place for {span(same_s)}, as two cameras see them. If they are one "
                "machine, it is counted twice; list it once, with both cameras."
            )
