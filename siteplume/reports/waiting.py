"""Why machines waited, and how the trucks' visits went."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from siteplume.record.machine_result import MachineResult
from siteplume.record.marks import BEING_LOADED, CAUSES, NO_TRUCK, QUEUEING, UNKNOWN, Visit
from siteplume.record.result import Result
from siteplume.reports.accounts import Burn

CAUSE_NAMES = {NO_TRUCK: "No truck", QUEUEING: "Queueing", BEING_LOADED: "Being loaded", UNKNOWN: "Unknown"}
MOST_VISITS = 30  # listed on a page


class Cause(NamedTuple):
    name: str
    burn: Burn


def by_cause(machines: Sequence[MachineResult]) -> list[Cause]:
    """Empty where no cause is known."""
    causes = [
        Cause(CAUSE_NAMES[c], sum((Burn.of(m, {"idling": m.idling_by_cause_s[c]}) for m in machines), Burn()))
        for c in CAUSES
    ]
    return [cause for cause in causes if cause.burn.seconds] if any(c.burn.seconds for c in causes[:-1]) else []


class Traffic(NamedTuple):
    """Of one fleet. The means are of visits that were seen whole."""

    fleet: str
    visits: int
    loads: int  # visits in which a bucket was received
    stay_s: float | None
    wait_s: float | None
    loading_s: float | None
    buckets: float | None


def by_visits(result: Result) -> list[Traffic]:
    fleets = {m.name: m.fleet for m in result.machines if m.fleet and m.kind == "truck"}
    return [
        _traffic(fleet, [visit for visit in result.visits if fleets.get(visit.machine) == fleet])
        for fleet in dict.fromkeys(fleets.values())
    ]


def _traffic(fleet: str, visits: list[Visit]) -> Traffic:
    whole = [visit for visit in visits if visit.is_whole]
    loaded = [visit for visit in whole if visit.buckets]
    series: list[Sequence[float]] = [
        [visit.departure_s - visit.arrival_s for visit in whole],
        [visit.wait_s for visit in whole],
        [visit.loading_s for visit in loaded],
        [visit.buckets for visit in loaded],
    ]
    means = (fmean(values) if values else None for values in series)
    return Traffic(fleet, len(visits), sum(visit.buckets > 0 for visit in visits), *means)
