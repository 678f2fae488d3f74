"""Adding up a machine's time a batch of segments at a time, so that none need be held."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate

from siteplume.emissions_bridge.idling import IdleSavings
from siteplume.numerics.spans import less, shared, total_s
from siteplume.record.marks import WATCHED, Mark, causes_in, spans_of
from siteplume.record.stretches import Longest, Stretch
from siteplume.timeline import DOUBT_BELOW, EPSILON_S, WORKING, Activity, Segment

TRIP_S = 20.0  # a truck never digs, but after a drive this long it may have been loaded
OWN_RATES = 0
_WORKING = frozenset(WORKING)

# Start and end in seconds, activity, confidence, and the number of the rates in force. Plain tuples, since a year has
# millions. The rows of one machine tile its time.
Row = tuple[float, float, str, float | None, int]


def rows_of(segments: Iterable[Segment]) -> list[Row]:
    return [(s.start_s, s.end_s, s.activity, s.confidence, OWN_RATES) for s in segments]


@dataclass
class CycleCounter:
    """A dump completes a cycle. Emptying the same bucketful in two goes counts once."""

    may_be_full: bool = True
    hauled_s: float = 0.0
    worked_s: float | None = None  # since the last dump, unless some of that time was not seen

    def ends(self, rows: Sequence[Row]) -> list[tuple[int, float | None]]:
        """The index of each such dump, and its cycle's working time."""
        ends, full, hauled_s, worked_s = [], self.may_be_full, self.hauled_s, self.worked_s
        for index, (start_s, end_s, activity, _, _) in enumerate(rows):
            if worked_s is not None and activity in _WORKING:
                worked_s += end_s - start_s
            hauled_s = hauled_s + end_s - start_s if activity == "hauling" else 0.0
            if activity == "dumping":
                if full:
                    ends.append((index, worked_s))
                    full, worked_s = False, 0.0
            elif activity == "unobserved":
                full, worked_s = True, None
            elif activity == "digging" or hauled_s > TRIP_S - 1e-6:
                full = True
        self.may_be_full, self.hauled_s, self.worked_s = full, hauled_s, worked_s
        return ends


def cycle_ends(segments: Iterable[Segment]) -> list[int]:
    return [index for index, _ in CycleCounter().ends(rows_of(segments))]


@dataclass
class Tally:
    duration_s: float = 0.0
    by_rates: dict[int, dict[str, float]] = field(default_factory=lambda: defaultdict(partial(defaultdict, float)))
    cycles: int = 0
    cycle_times_s: Counter[float] = field(default_factory=Counter)
    scored_s: float = 0.0  # with a confidence, and not parked
    sure_s: float = 0.0  # the same, weighted by confidence
    hours_s: float = 0.0  # working hours
    unseen_hours_s: float = 0.0
    idle: IdleSavings = field(default_factory=IdleSavings)
    idle_by_hour_s: dict[int, float] = field(default_factory=lambda: defaultdict(float))  # of the day, from 0 to 23
    idle_by_cause_s: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # where one is known
    idles: Longest = field(default_factory=Longest)
    doubtful: Longest = field(default_factory=Longest)

    @classmethod
    def of(
        cls,
        batches: Iterable[Sequence[Row]],
        hours: Sequence[tuple[float, float]],
        cycles: CycleCounter,
        clock: Sequence[tuple[int, float]] = (),
        joining: "Tally | None" = None,
        marks: Sequence[Mark] = (),
        is_of_fleet: bool = False,
    ) -> "Tally":
        """`hours` are the working hours, and `clock` each hour of the day with its end, in the rows' own time.

        A tally that is `joining` another keeps only the stretches that could be among the longest of both.
        A fleet's machines are often away, so their coverage is that of their camera.
        """
        tally = cls(hours_s=sum(to_s - from_s for from_s, to_s in hours))
        causes = causes_in(marks)
        if joining:
            tally.idles, tally.doubtful = Longest(joining.idles.floor_s), Longest(joining.doubtful.floor_s)
        for rows in filter(None, batches):
            by_rates, scored_s, sure_s, idles, doubtful = tally.by_rates, 0.0, 0.0, [], []
            for start_s, end_s, activity, confidence, rates in rows:
                by_rates[rates][activity] += (length_s := end_s - start_s)
                if activity == "idling":
                    idles.append((start_s, end_s, activity))
                if confidence is not None and activity != "parked":
                    scored_s += length_s
                    sure_s += length_s * confidence
                    if confidence < DOUBT_BELOW:
                        doubtful.append((start_s, end_s, activity))
                elif activity == "unobserved":
                    near = hours[max(bisect_left(hours, (start_s,)) - 1, 0) : bisect_left(hours, (end_s,))]
                    tally.unseen_hours_s += sum(max(min(b, end_s) - max(a, start_s), 0) for a, b in near)
            first, last = ([row] * (row[2] != "idling") for row in (rows[0], rows[-1]))
            tally.idle.add([*first, *idles, *last])
            tally.doubtful.add(doubtful)
            tally._note_idles(idles, clock)
            for cause, spans in causes.items():
                tally.idle_by_cause_s[cause] += total_s(shared((idle[:2] for idle in idles), spans))
            ends = cycles.ends(rows)
            tally.cycles += len(ends)
            tally.cycle_times_s.update(
                [int(worked_s * 1e6 + 0.5) / 1e6 for _, worked_s in ends if worked_s is not None]
            )
            tally.duration_s, tally.scored_s, tally.sure_s = (
                rows[-1][1],
                tally.scored_s + scored_s,
                tally.sure_s + sure_s,
            )
        if is_of_fleet:
            tally.unseen_hours_s = total_s(less(hours, spans_of(marks, WATCHED)))
        return tally

    def _note_idles(self, idles: list[Stretch], clock: Sequence[tuple[int, float]]) -> None:
        self.idles.add(idles)
        hours = iter(clock)
        hour, until_s = next(hours, (0, 0.0))
        for start_s, end_s, _ in idles if clock else ():
            while end_s > until_s + EPSILON_S:
                if start_s < until_s:
                    self.idle_by_hour_s[hour] += until_s - start_s
                    start_s = until_s
                hour, until_s = next(hours, (hour, math.inf))
            self.idle_by_hour_s[hour] += end_s - start_s

    def add(self, later: "Tally") -> None:
        self.idles.extend(later.idles, self.duration_s)
        self.doubtful.extend(later.doubtful, self.duration_s)
        for hour, idle_s in later.idle_by_hour_s.items():
            self.idle_by_hour_s[hour] += idle_s
        for cause, idle_s in later.idle_by_cause_s.items():
            self.idle_by_cause_s[cause] += idle_s
        for name in ("duration_s", "cycles", "scored_s", "sure_s", "hours_s", "unseen_hours_s"):
            setattr(self, name, getattr(self, name) + getattr(later, name))
        self.cycle_times_s.update(later.cycle_times_s)
        self.idle.extend(later.idle)
        for rates, seconds in later.by_rates.items():
            for activity, s in seconds.items():
                self.by_rates[rates][activity] += s

    @property
    def seconds(self) -> dict[str, float]:
        """By activity, with every `Activity` present."""
        seconds = {activity.value: 0.0 for activity in Activity}
        for part in self.by_rates.values():
            for activity, s in part.items():
                seconds[activity] = seconds.get(activity, 0.0) + s
        return {activity: round(s, 7) for activity, s in seconds.items()}

    @property
    def coverage(self) -> float | None:
        """The share of the working hours that was observed; None where the period has none."""
        return max(round(1 - self.unseen_hours_s / self.hours_s, 9), 0.0) if self.hours_s > 0 else None

    @property
    def confidence(self) -> float | None:
        return self.sure_s / self.scored_s if self.scored_s else None

    @property
    def cycle_time_s(self) -> float | None:
        """The median working time from one dump to the next, over cycles that were seen whole."""
        if not (times_s := sorted(self.cycle_times_s)):
            return None
        ranks = list(accumulate(self.cycle_times_s[time_s] for time_s in times_s))
        return sum(times_s[bisect_left(ranks, rank)] for rank in ((ranks[-1] + 1) // 2, ranks[-1] // 2 + 1)) / 2
