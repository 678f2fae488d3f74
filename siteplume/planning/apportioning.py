"""Monitored emissions, split by the tasks of a schedule."""

from typing import Any

import numpy as np

from siteplume.emissions_bridge.accounting import GHG_KEYS
from siteplume.emissions_bridge.rates import QUANTITIES
from siteplume.numerics.arrays import Array
from siteplume.planning.assignments import machine_key
from siteplume.planning.bookings import UNSCHEDULED, Booking, Schedule
from siteplume.record.machine_result import MachineResult
from siteplume.record.result import Result
from siteplume.record.totals import running_totals


def apportion(result: Result, schedule: Schedule) -> dict[str, Any]:
    """Tasks that overlap on one machine share that time equally, so the rows add up to the result."""
    rows, names = [], {machine_key(machine.fleet or machine.name) for machine in result.machines}
    bookings, warnings = schedule.bookings, list(schedule.warnings)
    if len(names) > 1 and bookings[0].machines is None:
        warnings.append("The schedule names no machine, so each task takes every machine.")
    places = None
    if schedule.model and any(len(machine._places) for machine in result.machines):
        from siteplume.planning.bim.by_place import Places

        places = Places(schedule.model, schedule, result.duration_s, warnings)
    for machine in result.machines:
        called = machine_key(machine.fleet or machine.name)
        own = [b for b in bookings if b.machines is None or called in map(machine_key, b.machines)]
        if places:
            own = places.narrowed(machine.name, own, machine._places)
        shares, overlap_s = _shares(machine, own, result.duration_s)
        for task, share in shares.items():
            seconds = dict(zip(machine.seconds, share.round(6).tolist(), strict=False))
            *amounts, cost = (None if np.isnan(amount) else float(f"{amount:.12g}") for amount in share[len(seconds) :])
            totals = dict(zip(QUANTITIES, amounts, strict=False))
            ghg = dict(
                zip(GHG_KEYS, amounts[len(totals) :], strict=True), source=machine._target.rates.accounting.source
            )
            figures = {"seconds": seconds, "totals": totals, "ghg": ghg, "fuel_cost": cost}
            rows.append({"task": task, "machine": machine.name} | figures | schedule.identity(task))
        warnings += [f"{machine.name}: tasks overlap for {overlap_s:.0f} s, which they share equally."] * (
            overlap_s > 0
        )
    if others := dict.fromkeys(name for b in bookings for name in b.machines or () if machine_key(name) not in names):
        warnings.append(f"The result has no {', '.join(map(repr, list(others)[:8]))}, so those bookings are left out.")
    if all(row["task"] == UNSCHEDULED for row in rows):
        warnings.append("No task of the schedule falls on a monitored machine in the result's time.")
    return {"warnings": warnings, "tasks": rows}


def _shares(machine: MachineResult, bookings: list[Booking], duration_s: float) -> tuple[dict[str, Array], float]:
    """Each task's seconds by activity and then its amounts, in the order in which they begin; and their overlap."""
    edges = np.unique(np.clip([0, duration_s, *(t for b in bookings for t in (b.start_s, b.end_s))], 0, duration_s))
    spent = np.diff(np.hstack(running_totals(machine, edges, with_account=True)), axis=0)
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
    return shares, float(np.diff(edges)[sharers > 1].sum())
