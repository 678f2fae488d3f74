"""Monitored emissions, split by the tasks of a schedule."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from siteplume.emissions_bridge.accounting import GHG_KEYS
from siteplume.emissions_bridge.rates import QUANTITIES
from siteplume.files.clock import span
from siteplume.numerics.arrays import Array
from siteplume.numerics.spans import less, shared, total_s
from siteplume.planning.assignments import machine_key
from siteplume.planning.bookings import UNSCHEDULED, Booking, Schedule
from siteplume.record.machine_result import MachineResult, rounded
from siteplume.record.marks import WATCHED, spans_of
from siteplume.record.result import Result, by_name
from siteplume.record.totals import is_running, running_totals

_AMOUNTS = (*QUANTITIES, *GHG_KEYS, "fuel_cost")


def apportion(result: Result, schedule: Schedule) -> dict[str, Any]:
    """Tasks that overlap on one machine share that time equally, so the rows add up. A fleet is one machine here."""
    rows, names = [], {machine_key(machine.fleet or machine.name) for machine in result.machines}
    bookings, warnings = schedule.bookings, list(schedule.warnings)
    has_resources = any(task.resources for task in schedule.tasks.values())  # whose reader has then said so
    if len(names) > 1 and bookings[0].machines is None and not has_resources:
        warnings.append("The schedule names no machine, so each task takes every machine.")
    places = None
    if schedule.model and any(len(machine._places) for machine in result.machines):
        from siteplume.planning.bim.by_place import Places

        places = Places(schedule.model, schedule, result.duration_s, warnings)
    for name, lanes in by_name(result.machines).items():
        own = [b for b in bookings if b.machines is None or machine_key(name) in map(machine_key, b.machines)]
        narrowed = places.narrowed(name, lanes, own) if places else [own] * len(lanes)
        shares, overlap_s = _together(lanes, narrowed, result.duration_s)
        for task in sorted(shares, key=lambda task: task == UNSCHEDULED):
            rows.append({"task": task, "machine": name} | _figures(lanes[0], shares[task]) | schedule.identity(task))
        if overlap_s > 1e-3:
            warnings.append(
                f"{name}: tasks overlap for {span(overlap_s)} of its running time, which they share equally."
            )
    if others := dict.fromkeys(name for b in bookings for name in b.machines or () if machine_key(name) not in names):
        warnings.append(f"The result has no {', '.join(map(repr, list(others)[:8]))}, so those bookings are left out.")
    if all(row["task"] == UNSCHEDULED for row in rows):
        warnings.append("No task of the schedule falls on a monitored machine in the result's time.")
    return {"warnings": warnings, "tasks": rows}


def _together(
    lanes: list[MachineResult], bookings: list[list[Booking]], duration_s: float
) -> tuple[dict[str, Counter[str]], float]:
    """As `_shares`, with the figures by name, and added up over a fleet."""
    shares, overlap_s = defaultdict[str, Counter[str]](Counter), 0.0
    for lane, own in zip(lanes, bookings, strict=True):
        more, shared_s = _shares(lane, own, duration_s, len(lanes))
        for task, share in more.items():
            shares[task].update(dict(zip([*lane.seconds, *_AMOUNTS], share.tolist(), strict=True)))
        overlap_s += shared_s
    return shares, overlap_s


def _figures(machine: MachineResult, share: Mapping[str, float]) -> dict[str, Any]:
    amounts = rounded({key: None if np.isnan(share[key]) else share[key] for key in _AMOUNTS})
    return {
        "seconds": {activity: round(s, 6) for activity, s in share.items() if activity not in _AMOUNTS},
        "totals": {q: amounts[q] for q in QUANTITIES},
        "ghg": {key: amounts[key] for key in GHG_KEYS} | {"source": machine._target.rates.accounting.source},
        "fuel_cost": amounts["fuel_cost"],
    }


def _shares(
    machine: MachineResult, bookings: list[Booking], duration_s: float, lanes: int
) -> tuple[dict[str, Array], float]:
    """Each task's seconds by activity and then its amounts, in the order in which they begin; and their overlap."""
    edges = np.unique(np.clip([0, duration_s, *(t for b in bookings for t in (b.start_s, b.end_s))], 0, duration_s))
    spent = np.diff(np.hstack(running_totals(machine, edges, with_account=True)), axis=0)
    if machine.fleet:  # a truck that is away is not unobserved, and a camera that is down is so only once
        unwatched = less([(0, duration_s)], spans_of(machine._evidence.marks, WATCHED))
        unwatched_s = [total_s(shared([part], unwatched)) for part in pairwise(edges.tolist())]
        spent[:, list(machine.seconds).index("unobserved")] = np.divide(unwatched_s, lanes)
    # Each task's stretches between the edges. Its own bookings may overlap, and count once.
    stretches: dict[str, list[tuple[int, int]]] = {}
    changes = np.zeros(len(edges), int)
    for booking in sorted(bookings, key=lambda b: max(b.start_s, 0)):
        first, last = np.searchsorted(edges, (min(booking.start_s, duration_s), min(booking.end_s, duration_s)))
        first = max(first, stretches[booking.task][-1][1]) if booking.task in stretches else first
        if first < last:
            stretches.setdefault(booking.task, []).append((first, last))
            changes[[first, last]] += 1, -1
    sharers = changes.cumsum()[:-1]
    each = np.vstack([np.zeros(spent.shape[1]), (spent / sharers.clip(1)[:, None]).cumsum(axis=0)])
    shares = {
        task: np.sum([each[last] - each[first] for first, last in own], axis=0) for task, own in stretches.items()
    }
    if (sharers == 0).any():
        shares[UNSCHEDULED] = shares.get(UNSCHEDULED, 0) + spent[sharers == 0].sum(axis=0)
    return shares, float(spent[sharers > 1, : len(machine.seconds)].sum(axis=0) @ is_running(machine))
