"""A machine's time and emissions by place, and from those the totals of the site's zones."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from siteplume.emissions_bridge.rates import QUANTITIES
from siteplume.files.clock import days
from siteplume.numerics import planes
from siteplume.numerics.arrays import Array
from siteplume.record import places
from siteplume.record.machine_result import MachineResult, rounded
from siteplume.record.totals import is_running, running_totals
from siteplume.site.layout import NO_POSITION, OUTSIDE, Zone

FIGURES = ("working_s", "idling_s", *QUANTITIES, "co2e_g")
ONE_DAY_S = 90_000  # with a clock change
STEPS_S, MOST_STEPS, MOST_DAYS = (10, 60, 300, 900, 3600), 25, 62


def steps_s(start: datetime | None, duration_s: float) -> Array:
    """The edges of the parts in which a period is mapped: its days, or round parts of one."""
    zero_s = start.timestamp() if start else 0.0
    if start and start.tzinfo and duration_s > ONE_DAY_S:
        edges_s = np.array([from_s - zero_s for _, from_s, _ in days(zero_s, zero_s + duration_s, start.tzinfo)])
        edges_s = edges_s[:: math.ceil(len(edges_s) / MOST_DAYS)]
    else:
        step_s = next((s for s in STEPS_S if duration_s <= s * MOST_STEPS), 3600 * math.ceil(duration_s / ONE_DAY_S))
        past_s = 60 * start.minute + start.second + start.microsecond / 1e6 if start else 0.0
        edges_s = np.arange(-past_s % step_s, duration_s, step_s)
    return np.unique([0.0, *edges_s[edges_s < duration_s], duration_s])


class Spent(NamedTuple):
    """A machine's period in slices, each in one place and one step of the period."""

    steps: Array
    places_m: Array  # [slice, xy]; NaN where it has no position
    figures: Array  # [slice, FIGURES]; NaN where its rates lack one

    @classmethod
    def of(cls, machine: MachineResult, steps_s: Array) -> "Spent":
        """`steps_s` are the edges of the steps, from the period's start to its end."""
        edges_s = np.unique(np.concatenate([steps_s, machine._places[:, :2].ravel().clip(0, steps_s[-1])]))
        seconds, amounts = (np.diff(own, axis=0) for own in running_totals(machine, edges_s, with_account=True))
        is_idle = np.array([activity == "idling" for activity in machine.seconds])
        is_work = is_running(machine) & ~is_idle
        figures = np.column_stack([seconds @ is_work, seconds @ is_idle, amounts[:, : len(QUANTITIES) + 1]])
        steps = np.searchsorted(steps_s, edges_s[:-1], "right") - 1
        return cls(steps, places.at(machine._places, edges_s[:-1]), figures)

    def by_zone(self, zones: Sequence[Zone]) -> Array:
        """[zone, FIGURES], and then outside them all, and with no position. Where zones overlap, the first has it."""
        holds = [planes.inside(np.array(zone.outline), self.places_m) for zone in zones]
        is_known = np.isfinite(self.places_m[:, 0])
        which = np.argmax([*holds, is_known, ~is_known], axis=0)
        return np.column_stack([np.bincount(which, column, len(zones) + 2) for column in self.figures.T])


class Share(NamedTuple):
    """Of one zone, or of the rest."""

    name: str
    outline: Sequence[tuple[float, float]] | None
    machines: dict[str, dict[str, Any]]  # the `FIGURES` of each that ran there
    figures: dict[str, Any]  # and of all together

    def to_dict(self) -> dict[str, Any]:
        machines = [{"name": name} | _nested(own) for name, own in self.machines.items()]
        outline = [list(corner) for corner in self.outline] if self.outline else None
        return {"name": self.name, "outline": outline} | _nested(self.figures) | {"machines": machines}


def named(figures: Array) -> dict[str, Any]:
    return rounded({key: None if np.isnan(x) else x for key, x in zip(FIGURES, figures.tolist(), strict=True)})


def _nested(figures: dict[str, Any]) -> dict[str, Any]:
    totals = {q: figures[q] for q in QUANTITIES}
    return {key: value for key, value in figures.items() if key not in totals} | {"totals": totals}


def shares(spent: Sequence[tuple[MachineResult, Spent]], zones: Sequence[Zone]) -> list[Share]:
    """They add up to the result. A fleet's machines are added together."""
    tables: dict[str, Array] = {}
    for machine, own in spent:
        name = machine.fleet or machine.name
        tables[name] = tables.get(name, 0) + own.by_zone(zones)
    heads = [*((zone.name, zone.outline) for zone in zones), (OUTSIDE, None), (NO_POSITION, None)]
    found = []
    for index, (zone, outline) in enumerate(heads):
        ran = {name: own[index] for name, own in tables.items() if own[index, :2].sum() > 1e-6}
        whole = sum(ran.values(), np.zeros(len(FIGURES)))
        found.append(Share(zone, outline, {name: named(own) for name, own in ran.items()}, named(whole)))
    return found
