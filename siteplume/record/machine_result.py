"""One machine's part of a result, and its JSON."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from siteplume.emissions_bridge.counters import Bounds
from siteplume.emissions_bridge.rates import QUANTITIES, Amounts, Rates, Uses
from siteplume.emissions_bridge.recommendation import Recommendation, recommend_over
from siteplume.files.clock import span
from siteplume.numerics.spans import Span, shared, united
from siteplume.numerics.trails import Trail
from siteplume.record.marks import CAUSES, UNKNOWN, VISIT, WATCHED, Mark, causes_in, marked, spans_of
from siteplume.record.parking import Parking
from siteplume.record.pictures import Picture
from siteplume.record.tally import OWN_RATES, CycleCounter, Row, Tally, rows_of
from siteplume.site.job import Target
from siteplume.site.layout import Place
from siteplume.timeline import RUNNING, WORKING, Activity, Segment, Timeline, running_s

if TYPE_CHECKING:
    from siteplume.numerics.arrays import Array
    from siteplume.record.exhibits import Exhibit

_ACTIVITIES = frozenset(Activity)


@dataclass(frozen=True)
class Evidence:
    """What the report shows of how a machine was watched."""

    doubtful: list[tuple[float, float]] = field(default_factory=list)  # from and to, in seconds
    first_seen: tuple[float, bytes] | None = None  # the time, and a JPEG with the machine marked
    examples: dict[str, tuple[float, bytes]] = field(default_factory=dict)  # the same for each activity
    boxes: dict[int, tuple[float, ...]] = field(default_factory=dict)  # by tick, only where they are asked for
    places: Sequence[Place] = ()
    pictures: Sequence[Picture] = ()  # of idle and doubtful stretches
    marks: list[Mark] = field(default_factory=list)
    trail: Trail = field(default_factory=list)  # only while a video's findings are at hand
    scores: dict[int, dict[str, float]] = field(default_factory=dict)  # of each class, at the ticks of `boxes`
    rate_hz: float = 0.0  # of those ticks


class Listing(NamedTuple):
    """What stays in the record until it is asked for."""

    batches: Callable[[], Iterator[list[Row]]]
    rates: Mapping[int, Rates]  # by the number in each row
    engine_hours: Callable[[], Bounds | None]  # by its telematics
    places: Callable[[], "Array"]


class MachineResult:
    """One machine's `timeline`, its `seconds` by activity, and the `totals` that follow from its rates."""

    def __init__(
        self,
        target: Target,
        timeline: Timeline | Listing,
        evidence: Evidence | None = None,
        cycles: int | None = None,
        tally: Tally | None = None,
        uses: Uses = (),
        exhibit: Callable[[float, float], "Exhibit"] | None = None,
    ) -> None:
        """`uses` are the rates that the target's are a blend of. `exhibit` looks up a stretch's evidence."""
        self._evidence, self.fleet = evidence or Evidence(), target.fleet or None
        if isinstance(timeline, Timeline):
            self.timeline, hours, marks = timeline, [(0.0, timeline.duration_s)], self._evidence.marks
            tally = tally or Tally.of([rows_of(timeline)], hours, CycleCounter(), (), None, marks, bool(self.fleet))
        assert tally is not None
        self._listing = timeline if isinstance(timeline, Listing) else None
        self._tally, self.seconds = tally, tally.seconds
        if litres := target.rates.fuel_total_l:
            from siteplume.emissions_bridge.fuel import to_total

            target, uses = replace(target, rates=to_total(target.rates, litres, self.seconds)), ()
        self._exhibit = exhibit
        self._uses = uses or [(target.rates, self.seconds)]
        self._target = target
        self.name, self.kind, self.rates_source = target.name, target.kind.value, target.rates.source
        # A model's own classes may have no rates, and then every total is null.
        self._is_rated = all(a in target.rates.per_second or a in _ACTIVITIES for a in self.seconds)
        self.totals, self.coverage = self._emitted(self.seconds), tally.coverage
        self.cycles = tally.cycles if cycles is None else cycles

    def __repr__(self) -> str:
        return f"<MachineResult {self.name}: {self._tally.duration_s:g} s>"

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(Segment(*row[:4]) for rows in self._batches() for row in rows)

    def _batches(self) -> Iterator[list[Row]]:
        """Its segments, without holding them all."""
        return iter([rows_of(self.timeline)]) if self._listing is None else self._listing.batches()

    @property
    def idling_by_cause_s(self) -> dict[str, float]:
        known = {cause: round(self._tally.idle_by_cause_s.get(cause, 0.0), 6) for cause in CAUSES}
        return known | {UNKNOWN: max(round(self.seconds["idling"] - sum(known.values()), 5), 0.0)}

    @property
    def _is_seen(self) -> bool:
        return running_s(self.seconds) + self.seconds["parked"] > 0

    @cached_property
    def _places(self) -> "Array":
        from siteplume.record import places

        return self._listing.places() if self._listing else places.table(self._evidence.places)

    @cached_property
    def _distance_m(self) -> float | None:
        from siteplume.record import places

        arrivals_s = [from_s for from_s, _ in spans_of(self._evidence.marks, VISIT)]
        return places.distance_m(self._places, arrivals_s) if len(self._places) else None

    @cached_property
    def _causes(self) -> dict[str, list[Span]]:
        return causes_in(self._evidence.marks)

    @cached_property
    def _explained(self) -> list[Mark]:
        """Its idling, wherever the cause is known."""
        batches = self._batches() if self._causes else ()
        idles = united(row[:2] for rows in batches for row in rows if row[2] == "idling")
        return sorted(mark for cause, spans in self._causes.items() for mark in marked(shared(idles, spans), cause))

    def _rates(self, in_force: int) -> Rates:
        return self._listing.rates.get(in_force, self._target.rates) if self._listing else self._target.rates

    def _emitted(self, seconds: Mapping[str, float], in_force: int = OWN_RATES) -> Amounts:
        return self._rates(in_force).emitted(seconds) if self._is_rated else dict.fromkeys(QUANTITIES)

    @cached_property
    def _advice(self) -> Recommendation:
        return recommend_over(self._uses)

    @property
    def _rate_warnings(self) -> list[str]:
        """That its rates are far too low, if anything was counted at them."""
        return [f"{self.name}: {text}" for text in self._advice.warnings if self.totals["fuel_l"]]

    def _coverage_warning(self, parking: Parking) -> str:
        hours = " of the working hours" * parking.has_time_off
        return f"{self.fleet or self.name}: {span(self._tally.unseen_hours_s)}{hours} are unobserved, and not counted."

    def to_dict(self) -> dict[str, Any]:
        from siteplume.record import places

        segments = [
            {"start_s": round(a, 6), "end_s": round(b, 6), "activity": activity, "confidence": sure and _share(sure)}
            for rows in self._batches()
            for a, b, activity, sure, _ in rows
        ]
        positions = [dict(zip(places.KEYS, row, strict=True)) for row in places.listed(self._places).tolist()]
        return self._with_lists(segments, positions)

    def _with_lists(self, segments: object, positions: object) -> dict[str, Any]:
        doubtful = [{"start_s": start_s, "end_s": end_s} for start_s, end_s in self._evidence.doubtful]
        lists = {
            "doubtful": rounded(doubtful),
            "causes": [_timed(a, b) | {"cause": cause} for a, b, cause in self._explained],
        }
        if self.fleet:
            lists["watched"] = [_timed(*span) for span in spans_of(self._evidence.marks, WATCHED)]
        placed = {"distance_m": self._distance_m, "positions": positions} if len(self._places) else {}
        return self._figures() | self._doubts | {"segments": segments} | lists | placed

    @cached_property
    def _intervals(self) -> dict[str, dict[str, Any] | None]:
        return self._intervals_at(self._target.rates)

    @cached_property
    def _recommended_intervals(self) -> dict[str, dict[str, Any] | None]:
        return self._intervals if self._advice.is_chosen else self._intervals_at(self._advice.rates)

    def _intervals_at(self, rates: Rates) -> dict[str, dict[str, Any] | None]:
        from siteplume.emissions_bridge.uncertainty import intervals, recognition_spread

        if not self._is_rated:
            return dict.fromkeys(QUANTITIES)
        return intervals(rates, self.seconds, recognition_spread(self._tally.confidence))

    @cached_property
    def _doubts(self) -> dict[str, Any]:
        """How far off the totals may be: by Monte Carlo, and by another source of rates."""
        other, best = self._target.rates.other if self._is_rated else None, None
        second = other and {"rates_source": other.source, "totals": other.emitted(self.seconds)}
        if self._is_rated:
            savings = self._tally.idle.to_list(self._advice.rates)
            best = self._advice.to_dict(self.seconds) | {
                "intervals_90": self._recommended_intervals,
                "idle_savings": savings,
            }
        return rounded({"intervals_90": self._intervals, "other_source": second, "recommended": best})

    def _figures(self) -> dict[str, Any]:
        seconds, bucket_m3 = self.seconds, self._target.bucket_m3
        run_s = running_s(seconds)
        known = run_s > 0 and all(a in _ACTIVITIES for a in seconds)
        volume_m3 = None if bucket_m3 is None else self.cycles * bucket_m3
        per_m3 = (
            {q: None if total is None else total / volume_m3 for q, total in self.totals.items()} if volume_m3 else None
        )
        has_idle_rate = Activity.IDLING in self._target.rates.per_second
        return rounded(
            {
                "name": self.name,
                "kind": self.kind,
                "fleet": self.fleet,
                "rates_source": self.rates_source,
                "assumptions": list(self._target.rates.assumptions),
                "cycles": self.cycles,
                "seconds": seconds,
                "idling_by_cause_s": self.idling_by_cause_s,
                "coverage": self.coverage,
                "totals": self.totals,
                **self._target.rates.accounting.to_dict(self.totals["fuel_l"]),
                "idle_savings": self._tally.idle.to_list(self._target.rates),
                "by_activity": {
                    a: self._emitted({a: s}) for a, s in seconds.items() if a in RUNNING or a not in _ACTIVITIES
                },
                "parked_if_idling": self._emitted({"idling": seconds["parked"]}) if has_idle_rate else None,
                "productivity": {
                    "working_share": sum(seconds[a] for a in WORKING) / run_s if known else None,
                    "cycle_time_s": self._tally.cycle_time_s,
                    "volume_m3": volume_m3,
                    "m3_per_h": volume_m3 / run_s * 3600 if volume_m3 is not None and run_s else None,
                    "per_m3": per_m3,
                },
            }
        )


def _timed(start_s: float, end_s: float) -> dict[str, Any]:
    return {"start_s": round(start_s, 6), "end_s": round(end_s, 6)}


def _share(confidence: float) -> float:
    return int(confidence * 1000 + 0.5) / 1000  # as `reports/listings.py` rounds it


def rounded(value: Any) -> Any:
    """Drop the noise of binary fractions, and nothing that was measured."""
    if isinstance(value, dict):
        return {name: rounded(item) for name, item in value.items()}
    if isinstance(value, list):
        return [rounded(item) for item in value]
    return float(f"{value:.12g}") if isinstance(value, float) else value
