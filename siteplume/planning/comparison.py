"""Plan against actual: how far apart they are, and why, in parts that add up."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from siteplume.emissions_bridge.rates import QUANTITIES, Amounts
from siteplume.errors import SiteplumeError
from siteplume.numerics.arrays import Array
from siteplume.planning.forecast import Forecast
from siteplume.planning.plan_file import Fleet
from siteplume.record.machine_result import MachineResult
from siteplume.record.marks import Visit
from siteplume.record.totals import running_totals
from siteplume.timeline import Activity, running_s

PARTS = ("extra_idling", "slower_cycles", "different_volume", "different_rates", "unobserved")
CURVE_POINTS, BAND_RUNS = 120, 200


def vector(amounts: Amounts) -> Array:
    return np.array([amounts[quantity] for quantity in QUANTITIES], float)


def amounts(values: Array) -> Amounts:
    return {q: float(value) if np.isfinite(value) else None for q, value in zip(QUANTITIES, values, strict=True)}


def match(forecast: Forecast, names: Sequence[str]) -> dict[str, Fleet]:
    """Each monitored machine's fleet: by `monitored` or by name, or else the one fleet with rates that digs."""
    op = forecast.op
    fleets = [fleet for fleet in op.plan.fleets if fleet.name in op.rates]
    digs = forecast.seconds.sum(axis=(0, 1)) * [state.activity == "digging" for state in op.states]
    diggers = [
        fleet
        for fleet in fleets
        if any(s and state.fleet == fleet.name for s, state in zip(digs, op.states, strict=True))
    ]
    matched = {name: fleet for name in names for fleet in fleets if name in (fleet.name, *fleet.monitored)}
    if not matched and len(diggers) == 1 and len(names) <= diggers[0].count:
        matched = dict.fromkeys(names, diggers[0])
    if not matched:
        raise SiteplumeError(f"{op.path}: give the fleet of {names[0]!r} its rates, and monitored = [{names[0]!r}]")
    return matched


class Band:
    """What one machine of a fleet emits in each run, by the time that its engine has run."""

    def __init__(self, forecast: Forecast, fleet: Fleet) -> None:
        members, self._runs = forecast.members(fleet.name), []
        for number, run in enumerate(forecast.runs[:BAND_RUNS]):
            on_site_s = forecast.seconds[number].sum(axis=1)
            used = [member for member in members if on_site_s[member]]
            if not used:
                raise SiteplumeError(f"{forecast.op.path}: the fleet {fleet.name!r} gets no work")
            times_s = np.linspace(0, on_site_s[machine := used[number % len(used)]], 2 * CURVE_POINTS)
            self._runs.append((times_s, forecast.cumulative(run, times_s, [machine])))

    def at(self, times_s: Array) -> Array:
        """[run, time, quantity]. Beyond its end, a run is taken to start again."""
        curves = []
        for own_s, totals in self._runs:
            turns, within_s = np.divmod(times_s, own_s[-1])
            curves.append(
                np.column_stack([turns * column[-1] + np.interp(within_s, own_s, column) for column in totals.T])
            )
        return np.stack(curves)


class Split(NamedTuple):
    monitored: Array  # each by quantity
    planned: Array
    parts: Array  # [part, quantity]; they add up to monitored − planned
    monitored_m3: float
    planned_m3: float

    def to_dict(self) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            per_m3 = self.monitored / self.monitored_m3, self.planned / self.planned_m3
            return {
                "monitored": amounts(self.monitored),
                "planned": amounts(self.planned),
                "ratio": amounts(self.monitored / self.planned),
                "ratio_observed": amounts(self.monitored / (self.planned + self.parts[-1])),
                "volume_m3": {"monitored": self.monitored_m3, "planned": self.planned_m3},
                "per_m3": {
                    "monitored": amounts(per_m3[0]),
                    "planned": amounts(per_m3[1]),
                    "ratio": amounts(per_m3[0] / per_m3[1]),
                },
                "difference": amounts(self.monitored - self.planned),
                "parts": {name: amounts(part) for name, part in zip(PARTS, self.parts, strict=True)},
            }


def split(machine: MachineResult, forecast: Forecast, fleet: Fleet) -> Split:
    """Against the mean machine of its fleet. docs/planning.md gives the formulas."""
    members, op = forecast.members(fleet.name), forecast.op
    bucket_m3 = machine._target.bucket_m3 or fleet.capacity_m3
    volume_m3 = machine.cycles * bucket_m3 if bucket_m3 else None if machine.cycles else 0.0
    planned_m3 = float(np.mean([run.handled_m3[members] for run in forecast.runs]))
    if volume_m3 is None or not planned_m3:
        lacking = f"the bucket of {fleet.name!r}" if planned_m3 else "the fleet that carries the loads"
        raise SiteplumeError(f"{op.path}: volumes cannot be compared; give {lacking} its capacity_m3")

    kinds, mean_s = (forecast.is_idle, ~forecast.is_idle), forecast.seconds[:, members].mean(axis=(0, 1))
    planned_s = [mean_s[kind].sum() for kind in kinds]
    emitted = [forecast.emitted(members, kind).mean(axis=0) / len(members) for kind in kinds]
    usual = op.per_second[op.waiting[fleet.name]]  # for a plan in which the machine never waits
    rates = [total / seconds if seconds else usual for total, seconds in zip(emitted, planned_s, strict=True)]
    idle_s = machine.seconds[Activity.IDLING]
    seen_s = [idle_s, running_s(machine.seconds) - idle_s]

    planned, monitored, done = emitted[0] + emitted[1], vector(machine.totals), volume_m3 / planned_m3
    # No more of the plan can hide in unobserved time than was not seen.
    hidden = min(machine.seconds[Activity.UNOBSERVED], max(sum(planned_s) - sum(seen_s), 0)) / sum(planned_s)
    idling, slower = ((seen - done * plan) * rate for seen, plan, rate in zip(seen_s, planned_s, rates, strict=True))
    other_rates = monitored - seen_s[0] * rates[0] - seen_s[1] * rates[1]
    other_rates[np.abs(other_rates) < 1e-9 * monitored] = 0
    parts = np.array([idling, slower, (done - 1 + hidden) * planned, other_rates, -hidden * planned]) + 0 * monitored
    return Split(monitored, planned, parts, volume_m3, planned_m3)


def curve(machine: MachineResult, band: Band) -> dict[str, Any]:
    """Running totals by running time, so that parked and unobserved time is left out of both."""
    times_s = np.linspace(0, running_s(machine.seconds), CURVE_POINTS)
    _, emitted = running_totals(machine, times_s, by_running_time=True)
    low, median, high = np.percentile(band.at(times_s), (5, 50, 95), axis=0)
    found: dict[str, Any] = {"running_s": times_s.round(3).tolist()}
    for column, quantity in enumerate(QUANTITIES):
        seen = emitted[:, column]
        lines = {"monitored": seen, "low": low[:, column], "median": median[:, column], "high": high[:, column]}
        inside = (seen >= lines["low"] * (1 - 1e-6)) & (seen <= lines["high"] * (1 + 1e-6))
        is_known = all(np.isfinite(line).all() for line in lines.values())
        found[quantity] = (
            {k: v.tolist() for k, v in lines.items()} | {"inside": float(inside[1:].mean())} if is_known else None
        )
    return found


def per_load(lanes: Sequence[MachineResult], visits: Sequence[Visit], forecast: Forecast) -> dict[str, Any] | str:
    """A fleet's idling for each load, since the camera sees only that part of each trip. Or else why there is none."""
    op, name, names = forecast.op, lanes[0].fleet, {lane.name for lane in lanes}
    loads = [visit for visit in visits if visit.machine in names and visit.buckets]
    if not (whole := [visit for visit in loads if visit.is_whole]):
        return "none of its loads was seen from arrival to departure"
    loading = {
        fleet.name: [
            step.state
            for step in op.steps[fleet.name]
            if step.held_states and step.task.held_activity != "idling" and forecast.is_idle[step.state]
        ]
        for fleet in op.plan.fleets
    }
    loaded = [fleet for fleet in op.plan.fleets if forecast.seconds[..., loading[fleet.name]].any()]
    if len(loaded := [fleet for fleet in loaded if name in (fleet.name, *fleet.monitored)] or loaded) != 1:
        return "no one fleet of the plan is loaded by a machine and has it in its monitored list"
    states = loading[fleet := loaded[0].name]
    count = sum(np.count_nonzero(run.spells[:, 1] == states[0]) for run in forecast.runs)
    each_s = forecast.seconds[:, forecast.members(fleet)].sum(axis=(0, 1)) * forecast.is_idle / count
    planned = {"wait_s": float(np.delete(each_s, states).sum()), "loading_s": float(each_s[states].sum())}
    monitored = {"wait_s": fmean(v.wait_s for v in whole), "loading_s": fmean(v.loading_s for v in whole)}
    extra_s = len(loads) * (sum(monitored.values()) - sum(planned.values()))
    return {
        "name": name,
        "fleet": fleet,
        "monitored": {"loads": len(loads), **monitored},
        "planned": {"loads": count / len(forecast.runs), **planned},
        "extra_idling": amounts(extra_s * vector(lanes[0]._emitted({Activity.IDLING: 1.0}))),
    }


def compare(machines: Sequence[MachineResult], forecast: Forecast, visits: Sequence[Visit] = ()) -> dict[str, Any]:
    passing = {
        name: per_load([machine for machine in machines if machine.fleet == name], visits, forecast)
        for name in dict.fromkeys(machine.fleet for machine in machines if machine.fleet)
    }
    if not (machines := [machine for machine in machines if not machine.fleet]):
        raise SiteplumeError(f"{forecast.op.path}: is held against single machines, and the result has only fleets")
    warnings = [f"The fleet {name!r} is left out: {why}." for name, why in passing.items() if isinstance(why, str)]
    fleets, rows, splits = match(forecast, [machine.name for machine in machines]), [], []
    for machine in machines:
        if (fleet := fleets.get(machine.name)) is None:
            warnings.append(f"{machine.name} is in no fleet's monitored list, and is left out.")
            continue
        if machine.name not in (fleet.name, *fleet.monitored) and machine.cycles and not machine.seconds["digging"]:
            raise SiteplumeError(
                f"{forecast.op.path}: {machine.name!r} never digs; list it under its fleet's monitored"
            )
        splits.append(split(machine, forecast, fleet))
        planned_source = forecast.op.rates[fleet.name].source
        if planned_source != machine.rates_source:
            warnings.append(
                f"{machine.name} and the plan use different rates; that part of the difference is shown apart."
            )
        if (unseen_s := machine.seconds[Activity.UNOBSERVED]) > 1:
            warnings.append(
                f"{machine.name} was unobserved for {unseen_s:.0f} s, and its work in that time is not known."
            )
        facts = {"name": machine.name, "fleet": fleet.name, "seconds": machine.seconds}
        sources = {"rates_source": machine.rates_source, "planned_rates_source": planned_source}
        # Against the plan's mean rate, which is fair to a recording of any length.
        share = running_s(machine.seconds) / forecast.seconds[:, forecast.members(fleet.name)].sum(axis=2).mean()
        with np.errstate(all="ignore"):
            ratio = {"ratio_running": amounts(splits[-1].monitored / (share * splits[-1].planned))}
        rows.append(
            facts | sources | splits[-1].to_dict() | ratio | {"cumulative": curve(machine, Band(forecast, fleet))}
        )
    whole = Split._make(sum(field) for field in zip(*splits, strict=True))
    return {
        "warnings": [*(w for w in forecast.op.warnings if "has no rates" not in w), *warnings],
        "runs": len(forecast.runs),
        **whole.to_dict(),
        "machines": rows,
        "fleets": [row for row in passing.values() if not isinstance(row, str)],
    }
