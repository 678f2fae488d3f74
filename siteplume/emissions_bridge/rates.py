"""Emission rates by activity, whatever their source, and Eq. 3-1."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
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

    def to_json(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)

    @classmethod
    def from_json(cls, text: str) -> "Rates":
        from pydantic import TypeAdapter

        return TypeAdapter(cls).validate_json(text)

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


def blend(uses: Sequence[tuple[Rates, Mapping[str, float]]]) -> Rates:
    """One set of rates that gives, for all these seconds together, what each set gives for its own."""
    last = uses[-1][0]
    if len(uses) == 1:
        return last
    per_second = {}
    for activity in dict.fromkeys(a for rates, _ in uses for a in rates.per_second):
        # The last rates stand for an activity that took no time.
        parts = [(r.per_second[activity], s.get(activity, 1e-9)) for r, s in uses if activity in r.per_second]
        total_s = sum(seconds for _, seconds in parts)
        per_second[activity] = {
            q: sum((amounts[q] or 0) * seconds for amounts, seconds in parts) / total_s
            if all(rates.emitted({})[q] is not None for rates, _ in uses)
            else None
            for q in QUANTITIES
        }
    changed = "The rates changed within this period. Each moment is billed at the rates then in force."
    assumptions = dict.fromkeys((changed, *(text for rates, _ in uses for text in rates.assumptions)))
    source = "; then ".join(dict.fromkeys(rates.source for rates, _ in uses))
    return replace(last, source=source, per_second=per_second, assumptions=tuple(assumptions))
