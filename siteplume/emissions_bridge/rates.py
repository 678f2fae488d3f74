"""Emission rates by activity, whatever their source, and Eq. 3-1."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from siteplume.errors import SiteplumeError
from siteplume.timeline import RUNNING, Activity

QUANTITIES = ("co2_g", "co_g", "hc_g", "nox_g", "pm_g", "fuel_l")
Amounts: TypeAlias = dict[str, float | None]  # by quantity; None where the source does not cover it


@dataclass(frozen=True)
class Rates:
    name: str
    source: str
    per_second: Mapping[str, Amounts]  # by activity
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def emitted(self, seconds: Mapping[str, float]) -> Amounts:
        """Eq. 3-1 of Heidari (2014): rate × duration, summed over activities. Parked and unobserved time is free."""
        billed = {a: s for a, s in seconds.items() if s > 0 and a not in (Activity.PARKED, Activity.UNOBSERVED)}
        if missing := [activity for activity in billed if activity not in self.per_second]:
            remedy = (
                "add it to the rate file" if missing[0] in RUNNING else "give a rate file that has it, with --rates"
            )
            raise SiteplumeError(f"{self.source}: no emission rate for {missing[0]!r}; {remedy}")
        totals: Amounts = {}
        for quantity in QUANTITIES:
            rates = {a: rate for a, amounts in self.per_second.items() if (rate := amounts[quantity]) is not None}
            totals[quantity] = sum((rates[a] * s for a, s in billed.items()), 0.0) if rates else None
        return totals
