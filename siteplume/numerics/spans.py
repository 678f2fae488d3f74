"""Sets of time, each a list of spans that are in order and apart."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from operator import itemgetter

Span = tuple[float, float]  # from and to, in seconds
TOUCHING_S = 1e-4


def united(spans: Iterable[Span], gap_s: float = TOUCHING_S) -> list[Span]:
    """Of any spans. Those no more than `gap_s` apart become one."""
    found: list[Span] = []
    for from_s, to_s in sorted(spans):
        if found and from_s <= found[-1][1] + gap_s:
            found[-1] = found[-1][0], max(found[-1][1], to_s)
        elif to_s > from_s:
            found.append((from_s, to_s))
    return found


def shared(some: Iterable[Span], others: Sequence[Span]) -> list[Span]:
    found = []
    for from_s, to_s in some:
        index = bisect_right(others, from_s, key=itemgetter(1))
        while index < len(others) and others[index][0] < to_s:
            found.append((max(from_s, others[index][0]), min(to_s, others[index][1])))
            index += 1
    return [span for span in found if span[1] - span[0] > TOUCHING_S]


def less(some: Iterable[Span], others: Sequence[Span]) -> list[Span]:
    edges = [-math.inf, *(edge for span in others for edge in span), math.inf]
    return shared(some, list(zip(edges[::2], edges[1::2], strict=True)))


def total_s(spans: Iterable[Span]) -> float:
    return sum(to_s - from_s for from_s, to_s in spans)
