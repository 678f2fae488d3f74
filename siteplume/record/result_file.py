"""A stored `result.json`, read back for what it measured."""

import math
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from siteplume.emissions_bridge.measured import catalogue
from siteplume.emissions_bridge.rates import QUANTITIES, RATES_CHANGED, Amounts, Doubt, Rates
from siteplume.emissions_bridge.restoring import restored
from siteplume.errors import NEWER, SiteplumeError
from siteplume.files.clock import local
from siteplume.files.text import read_text
from siteplume.record import places
from siteplume.record.machine_result import Evidence, MachineResult
from siteplume.record.marks import VISIT, WATCHED, Mark, bucket_at, clipped
from siteplume.record.parking import Parking
from siteplume.record.recording import Recording, Tracklet, seen, text_digest
from siteplume.record.result import Result
from siteplume.site.job import Target
from siteplume.site.kinds import Kind
from siteplume.site.layout import Fit, Point
from siteplume.site.map_keys import MapKeys, OriginKeys, ZoneKeys, layout_of
from siteplume.site.presentation import Presentation
from siteplume.timeline import Segment, Timeline

LIMIT_MB = 500
Z_90 = 1.645


class _Driver(BaseModel):
    name: str
    share: float = Field(ge=0)


class _Interval(BaseModel):
    low: float
    high: float
    drivers: list[_Driver] = []


class _Productivity(BaseModel):
    volume_m3: float | None = None


class _Recommended(BaseModel):
    usual_l_h: float | None = None


class _Position(BaseModel):
    time_s: FiniteFloat
    x_m: float
    y_m: float
    until_s: float = math.nan


class _Zone(BaseModel):
    name: str
    outline: tuple[Point, ...] | None


class _Span(BaseModel):
    start_s: FiniteFloat
    end_s: FiniteFloat
    cause: str = WATCHED


class _Visit(BaseModel):
    machine: str
    arrival_s: FiniteFloat
    departure_s: FiniteFloat
    bucket_times_s: list[FiniteFloat]

    def marks(self) -> list[Mark]:
        return [(self.arrival_s, self.departure_s, VISIT), *map(bucket_at, self.bucket_times_s)]


class _Machine(BaseModel):
    name: str
    kind: Kind = Kind.EXCAVATOR
    rates_source: str
    assumptions: tuple[str, ...] = ()
    cycles: int
    segments: list[Segment] = Field(min_length=1)
    seconds: dict[str, float]
    by_activity: dict[str, Amounts]
    parked_if_idling: Amounts | None = None
    intervals_90: dict[str, _Interval | None] = {}
    productivity: _Productivity
    ghg: dict[str, float | str | None] | None = None
    fuel_cost: float | None = None
    recommended: _Recommended | None = None
    positions: list[_Position] = []
    fleet: str | None = None
    doubtful: list[_Span] = []
    causes: list[_Span] = []
    watched: list[_Span] = []

    def target(self) -> Target:
        volume_m3 = self.productivity.volume_m3
        bucket_m3 = round(volume_m3 / self.cycles, 9) if volume_m3 and self.cycles else None
        return Target(self.name, self._rates(), None, bucket_m3, self.kind, self.fleet or "")

    def _rates(self) -> Rates:
        """Of the activities that it spent time on. The rest are 0."""
        totals = {activity: (amounts, self.seconds.get(activity)) for activity, amounts in self.by_activity.items()}
        if self.parked_if_idling and not self.seconds.get("idling"):
            totals["idling"] = self.parked_if_idling, self.seconds.get("parked")
        per_second: dict[str, Amounts] = {
            activity: {q: (total := amounts[q]) and float(f"{total / (s or 1):.10g}") for q in QUANTITIES}
            for activity, (amounts, s) in totals.items()
        }
        usual_l_h = self.recommended.usual_l_h if self.recommended else None
        rates = Rates(
            self.name, self.rates_source, per_second, self.assumptions, doubts=self._doubts(), usual_l_h=usual_l_h
        )
        return restored(rates, {a: s for a, s in self.seconds.items() if a in per_second}, self.ghg, self.fuel_cost)

    @property
    def warnings(self) -> list[str]:
        """Rates and fuels that changed within a period are read back as their mean."""
        is_mean = RATES_CHANGED in self.assumptions or "; then " in str((self.ghg or {}).get("source"))
        return [
            f"{self.name}: its rates or fuel changed within this result, which holds only their mean. So its days, "
            "tasks and recommended figure may be far off. Use its site file or its folder of results instead."
        ] * is_mean

    def evidence(self, visits: list[_Visit], duration_s: float) -> Evidence:
        marks = [(span.start_s, span.end_s, span.cause) for span in (*self.causes, *self.watched)]
        marks += [mark for visit in visits if visit.machine == self.name for mark in visit.marks()]
        held = places.held(places.table([(p.time_s, p.until_s, p.x_m, p.y_m) for p in self.positions]))
        stood = places.joined(places.during(held.tolist(), 0, duration_s))
        doubtful = [(span.start_s, span.end_s) for span in self.doubtful]
        return Evidence(doubtful, places=stood, marks=clipped(marks, 0, duration_s))

    def _doubts(self) -> tuple[Doubt, ...]:
        """Each driver's share of the stated intervals. That of recognition follows again from the confidences."""
        spreads: dict[str, dict[str, float]] = {}
        for quantity, interval in self.intervals_90.items():
            if interval and 0 < interval.low < interval.high:
                whole = math.log(interval.high / interval.low) / (2 * Z_90)
                for d in (d for d in interval.drivers if d.name != "recognition"):
                    spread = spreads.setdefault(d.name, dict.fromkeys(QUANTITIES, 0.0))
                    spread[quantity] = round(whole * math.sqrt(d.share), 2)
        return tuple(Doubt(name, spread) for name, spread in sorted(spreads.items()))


class _Document(BaseModel):
    format_version: int = Field(le=1)
    source: str
    site: str | None = None
    duration_s: float = Field(gt=0, lt=1e10)
    start: datetime | None = None
    timezone: str | None = None
    working_hours: tuple[str, str] | None = None
    working_days: list[str] | None = None
    warnings: list[str] = []
    model: str | None = None
    machines: list[_Machine] = Field(min_length=1)
    visits: list[_Visit] = []
    ground: tuple[Fit, ...] = ()
    origin: OriginKeys | None = None
    zones: list[_Zone] = []

    def presentation(self) -> Presentation:
        zones = [ZoneKeys(name=zone.name, outline=zone.outline) for zone in self.zones if zone.outline]
        layout = layout_of(self.ground, zones, MapKeys(origin=self.origin)) if self.zones else None
        return Presentation(self.site, layout=layout)


def read_result(path: Path) -> Result:
    return parse_result(read_text(path, LIMIT_MB), path)


def parse_result(text: str, path: Path) -> Result:
    try:
        d = _Document.model_validate_json(text)
        parking = Parking.from_dict(d.model_dump(include={"timezone", "working_hours", "working_days"}))
        start = d.start and local(d.start.replace(tzinfo=d.start.tzinfo or parking.zone).timestamp(), parking.zone)
        machines = [
            MachineResult(m.target(), Timeline(m.segments, d.duration_s), m.evidence(d.visits, d.duration_s), m.cycles)
            for m in d.machines
        ]
        warnings = [*d.warnings, *(text for m in d.machines for text in m.warnings)]
        return Result(d.source, d.duration_s, machines, warnings, d.model, start, parking, (), d.presentation())
    except (ValueError, KeyError, OverflowError) as error:
        is_newer = isinstance(error, ValidationError) and error.errors()[0]["type"] == "less_than_equal"
        raise SiteplumeError(
            f"{path}: {NEWER if is_newer else 'not a result of analyze, report or emissions --json'}"
        ) from None


def counted_again(result: Result, as_recommended: bool) -> Result:
    """A result that was read back, with the warnings of the rates that it is now counted at."""
    machines = result.machines
    if as_recommended:
        machines = [
            MachineResult(replace(m._target, rates=m._advice.rates), m.timeline, m._evidence, m.cycles)
            for m in machines
        ]
    warnings = [*result._own_warnings, *(text for m in machines for text in m._rate_warnings)]
    return replace(result, machines=machines, warnings=warnings)


def as_recording(text: str, result: Result, camera: str) -> Recording:
    """For a result with no `recording.json` beside it. Its parked time stands as it is."""
    machines: list[tuple[Tracklet, list[Any]]] = []
    for machine in result.machines:
        target = machine._target
        where = f" ({camera})" if camera and _is_named_for_its_rates(target) else ""
        tracklet = Tracklet(
            machine=target.name + where,
            fleet=target.fleet and target.fleet + where,
            name=target.name,
            camera=camera,
            kind=target.kind,
            bucket_m3=target.bucket_m3,
            rates=target.rates,
            model=result.model or "",
            parking=result._parking,
            is_parked=True,
        )
        machines.append((tracklet, list(seen(machine.timeline))))
    return Recording(
        name=result.source,
        digest=text_digest(text),
        camera=camera,
        start_s=result.start.timestamp() if result.start else None,
        duration_s=result.duration_s,
        warnings=result._own_warnings,
        presentation=result._presentation,
        machines=machines,
        marks={t.machine: m._evidence.marks for (t, _), m in zip(machines, result.machines, strict=True)},
        places={t.machine: list(m._evidence.places) for (t, _), m in zip(machines, result.machines, strict=True)},
    )


def _is_named_for_its_rates(target: Target) -> bool:
    """Then no site file named it, and a machine of that name on another camera is another machine."""
    is_a_file = re.search(rf"(?<![\w-]){re.escape(target.name)}\.[a-zA-Z]{{3,4}}\b", target.rates.source)
    return bool(
        is_a_file
        or target.name in catalogue()
        or re.fullmatch(r"\w+-\d+hp|machine|(electric|typical)-\w+", target.name)
        or re.fullmatch(r"(other |unlisted )?(excavator|loader|truck|machine) \d+", target.name)
    )
