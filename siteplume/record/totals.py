"""A machine's running totals at chosen times, from one reading of its segments."""

import numpy as np

from siteplume.emissions_bridge.accounting import GHG_KEYS
from siteplume.emissions_bridge.rates import QUANTITIES
from siteplume.numerics.arrays import Array
from siteplume.record.machine_result import MachineResult
from siteplume.timeline import running_s


def is_running(machine: MachineResult) -> Array:
    """For each of its activities."""
    return np.array([running_s({activity: 1}) > 0 for activity in machine.seconds])


def running_totals(
    machine: MachineResult, times_s: Array, by_running_time: bool = False, with_account: bool = False
) -> tuple[Array, Array]:
    """Seconds by [time, activity], and amounts by [time, quantity] at the rates in force. NaN is a missing rate.

    The times must be in order. `by_running_time` counts only the time in which the engine ran. `with_account` adds
    the greenhouse gases and the fuel's cost after the amounts.
    """

    def each_second(activity: str, in_force: int) -> list[float | None]:
        amounts = machine._emitted({activity: 1}, in_force)
        return [*amounts.values(), *machine._rates(in_force).accounting.figures(amounts["fuel_l"]) * with_account]

    activities, at_s, done = list(machine.seconds), 0.0, 0
    totals = np.zeros((len(times_s), len(activities) + len(QUANTITIES) + (len(GHG_KEYS) + 1) * with_account))
    before = np.zeros(totals.shape[1])
    for rows in filter(None, machine._batches()):
        kinds: dict[tuple[str, int], int] = {}
        which = [kinds.setdefault((row[2], row[4]), len(kinds)) for row in rows]
        per_second = np.array(
            [[*(a == own for a in activities), *each_second(own, rates)] for own, rates in kinds],
            float,
        )
        lengths_s = np.diff([rows[0][0], *(row[1] for row in rows)])
        if by_running_time:
            lengths_s *= np.array([running_s({own: 1}) for own, _ in kinds])[which]
        ends_s = at_s + np.r_[0, lengths_s.cumsum()]
        so_far = np.vstack([0 * per_second[:1], (per_second[which] * lengths_s[:, None]).cumsum(axis=0)])
        own = slice(done, np.searchsorted(times_s, ends_s[-1]))
        totals[own] = before + np.column_stack([np.interp(times_s[own], ends_s, column) for column in so_far.T])
        at_s, done, before = ends_s[-1], own.stop, before + so_far[-1]
    totals[done:] = before
    amounts = totals[:, len(activities) :]
    amounts[:, np.flatnonzero([total is None for total in machine.totals.values()])] = np.nan
    return totals[:, : len(activities)], amounts
