"""A site on which trucks queue and are loaded, told as a tracker and a recogniser would tell it, faults and all."""

from collections import defaultdict
from itertools import count
from random import Random
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from siteplume.analysis.findings import Reading
from siteplume.analysis.track_log import WHOLE, TrackLog
from siteplume.numerics.boxes import Box
from siteplume.site.kinds import Kind
from siteplume.timeline import Segment
from siteplume.video.frames import Frame
from siteplume.video.playlist import Played
from siteplume.vision.track import TrackState

HZ, PICTURE = 1, np.full((8, 8, 3), 128, np.uint8)
OUT, QUEUE, BAY, GONE = 1.05, 0.72, 0.5, -0.05  # where a truck's middle is. The queue is in reach of the machine too
CYCLE = [("digging", 8), ("swinging", 4), ("dumping", 3), ("swinging", 4)]


class Call(NamedTuple):
    arrival_s: int
    departure_s: int
    buckets: int
    queued_s: int


class Echo:
    """A recogniser that is told the activity, and decides it a second later."""

    def __init__(self, *_, **__):
        self._held = []

    def see(self, tick, activity):
        decided, self._held = self._held, [Segment(tick, tick + 1, activity, 0.9)]
        return decided

    def guess(self):
        return self._held

    finish = guess


class Haulage:
    """`seen[t]` holds each track's state and activity in that second."""

    def __init__(self, seed, trucks=4, faults=True, passing=0):
        self._rng, self._faults, self._numbers = Random(seed), faults, count(1)
        self._flip = self._rng.random() < 0.5
        self.seen, self.calls, self.no_truck_s = defaultdict(dict), [], 0
        work, free_s, moved_up_s = [], 5, 0
        for _ in range(trucks):
            comes_s = max(free_s + self._rng.choice((-40, -25, 15, 60)), moved_up_s + 12, 5)
            queued_s = max(free_s - comes_s - 8, 0)
            queued_s *= queued_s > 5
            there_s, buckets = max(comes_s, free_s - 8) + 14, self._rng.randint(2, 5)
            comes_s = there_s - 14 - queued_s
            self.no_truck_s += there_s + 2 - len(work)
            work += ["idling"] * (there_s + 2 - len(work)) + [a for a, s in CYCLE * buckets for _ in range(s)]
            legs = [(8, QUEUE), (queued_s, QUEUE), (6, BAY), (len(work) - there_s, BAY), (10, GONE)]
            self.drive(comes_s, legs, 0.62)
            self.calls.append(Call(comes_s, len(work) + 10, buckets, queued_s))
            free_s, moved_up_s = len(work) + 4, there_s
        self.duration_s = len(work) + 25
        for index in range(passing):
            self.drive(20 + 40 * index, [(9, GONE)], 0.05)
        for t, activity in enumerate(work + ["hauling"] * 25):
            box = Box({"digging": 0.1}.get(activity, 0.25), 0.3, {"dumping": 0.56}.get(activity, 0.42), 0.72)
            self._show(t, 0, box, Kind.EXCAVATOR, activity)

    def drive(self, t, legs, top):
        x, number, hidden_s = OUT, next(self._numbers), self._rng.randint(1, 3) * self._faults
        for length_s, to_x in legs:
            step = (to_x - x) / max(length_s, 1)
            for left_s in range(length_s, 0, -1):
                if self._faults and not hidden_s and not step and left_s > 9 and self._rng.random() < 0.03:
                    hidden_s, number = self._rng.randint(2, 6), self._rng.choice((number, next(self._numbers)))
                if not hidden_s:
                    box = Box(x - 0.1, top, x + 0.1, top + 0.14).clipped()
                    self._show(t, number, box, Kind.TRUCK, "hauling" if abs(step) > 1e-6 else "idling")
                t, x, hidden_s = t + 1, round(x + step, 9), max(hidden_s - 1, 0)
            x = to_x

    def _show(self, t, number, box, kind, activity):
        box = Box(1 - box.x1, box.y0, 1 - box.x0, box.y1) if self._flip else box
        self.seen[t][number] = TrackState(None, box, kind=kind), activity

    def truck_s(self):
        return sum(s.kind is Kind.TRUCK and s.box.y0 > 0.5 for own in self.seen.values() for s, _ in own.values())

    def model(self, zero_s):
        """Its tracker plays this site from `zero_s`, and its observations are the activities."""

        def update(frame):
            return {n: state._replace(crop=activity) for n, (state, activity) in self.seen[frame.tick - zero_s].items()}

        tracker = SimpleNamespace(update=update, fault=None, frozen=[], strayed=[], kinds_seen=set())
        observer = SimpleNamespace(tracker=lambda view: tracker, observe=str)
        return SimpleNamespace(observer=observer, recipe=SimpleNamespace(rate_hz=HZ, follow=True), trained_on="")

    def reading(self, view, cuts_s=(), piece=WHOLE):
        """As of consecutive files that end at `cuts_s`."""
        edges_s = [0, *cuts_s, self.duration_s]
        logs = defaultdict(lambda: TrackLog(view._replace(pictures=False), piece, edges_s[:-1]))
        for t in range(self.duration_s):
            for number, (state, activity) in self.seen[t].items():
                if not number or state.kind in view.fleet:
                    logs[number].saw(Frame(t, t, PICTURE), state)
                    logs[number].record([Segment(t, t + 1, activity, 0.9)])
        played = {i: Played(edges_s[i], edges_s[i + 1] - edges_s[i], []) for i in range(len(edges_s) - 1)}
        watched = [(piece.from_s, min(piece.to_s, self.duration_s))]
        return Reading(dict(logs), played, [], {Kind.EXCAVATOR, Kind.TRUCK}, HZ, watched)
