from itertools import pairwise

import pytest
from hypothesis import given, strategies
from support import timeline, timelines

from siteplume import Activity, Segment, Timeline


@given(timelines(), strategies.randoms(), strategies.floats(0.1, 150))
def test_any_subset_tiles_the_duration(whole, random, duration_s):
    kept = random.sample(whole.segments, random.randint(0, len(whole)))
    tiled = Timeline(kept, duration_s)
    assert (tiled.segments[0].start_s, tiled.duration_s) == (0, duration_s)
    assert all(a.end_s == b.start_s and a.activity != b.activity for a, b in pairwise(tiled))
    assert sum(tiled.seconds().values()) == pytest.approx(duration_s)
    assert all(tiled.at(s.start_s) == s.activity for s in kept if s.start_s < duration_s - 1e-3)


def test_joined_confidence_is_weighted_by_time():
    (joined,) = Timeline([Segment(0, 3, "idling", 1.0), Segment(3, 4, "idling", 0.6)])
    assert joined.confidence == pytest.approx(0.9)


def test_outside_is_unobserved():
    line = timeline(("digging", 2))
    assert [line.at(t) for t in (-1, 0, 2)] == [Activity.UNOBSERVED, Activity.DIGGING, Activity.UNOBSERVED]


@pytest.mark.parametrize("times", [(2, 2), (3, 2), (-1, 2), (0, float("nan")), (0, float("inf"))])
def test_impossible_segments_are_refused(times):
    with pytest.raises(ValueError, match="cannot run"):
        Segment(*times, "idling")


def test_overlap_is_refused():
    with pytest.raises(ValueError, match="overlap at 1 s"):
        Timeline([Segment(0, 2, "idling"), Segment(1, 3, "digging")])
