"""The figures that a report gives, for a machine or for several together."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from siteplume.emissions_bridge.idling import AFTER_MIN
from siteplume.emissions_bridge.rates import QUANTITIES, Rates
from siteplume.record.machine_result import MachineResult
from siteplume.timeline import running_s


@dataclass(frozen=True)
class Burn:
    """Some running time, and what it counts for. None is not known."""

    seconds: float = 0.0
    fuel_l: float | None = 0.0
    co2_g: float | None = 0.0
    co2e_g: float | None = 0.0
    well_to_tank_co2e_g: float | None = 0.0
    biogenic_co2_g: float | None = 0.0
    cost: float | None = 0.0

    @classmethod
    def of(cls, machine: MachineResult, seconds: dict[str, float], rates: Rates | None = None) -> "Burn":
        """No fuel costs nothing and has no well to tank, so an electric machine leaves a site's sums known."""
        rates = rates or machine._target.rates
        if not (total_s := running_s(seconds)):
            return cls()
        if seconds["idling"] and "idling" not in rates.per_second:
            return cls(total_s, *[None] * 6)
        amounts = rates.emitted(seconds) if machine._is_rated else dict.fromkeys(QUANTITIES)
        account = [0.0] * 4 if amounts["fuel_l"] == 0 else rates.accounting.figures(amounts["fuel_l"])
        return cls(total_s, amounts["fuel_l"], amounts["co2_g"], *account)

    def __add__(self, other: "Burn") -> "Burn":
        """A sum is not known where a part is not, since it would pass for the whole."""
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self)[1:])
        return Burn(self.seconds + other.seconds, *(None if a is None or b is None else a + b for a, b in pairs))


@dataclass(frozen=True)
class Account:
    name: str
    total: Burn
    idle: Burn
    parked: Burn  # had the engine been idling
    hours_s: float  # working hours, and how many of those were seen
    seen_hours_s: float
    cycles: int

    @classmethod
    def of(cls, machine: MachineResult) -> "Account":
        seconds, hours_s = machine.seconds, machine._tally.hours_s
        burns = (
            Burn.of(machine, part) for part in (seconds, {"idling": seconds["idling"]}, {"idling": seconds["parked"]})
        )
        total, idle, parked = burns
        return cls(machine.name, total, idle, parked, hours_s, hours_s * (machine.coverage or 0), machine.cycles)

    @classmethod
    def together(cls, accounts: Iterable["Account"]) -> "Account":
        whole = cls("All machines", Burn(), Burn(), Burn(), 0.0, 0.0, 0)
        for account in accounts:
            whole = cls(whole.name, *(getattr(whole, f.name) + getattr(account, f.name) for f in fields(cls)[1:]))
        return whole

    @property
    def is_seen(self) -> bool:
        return self.total.seconds + self.parked.seconds > 0

    @property
    def idle_share(self) -> float | None:
        return self.idle.seconds / self.total.seconds if self.total.seconds else None

    @property
    def coverage(self) -> float | None:
        return self.seen_hours_s / self.hours_s if self.hours_s else None


def by_fleet(machines: Iterable[MachineResult]) -> list[tuple[Account, list[MachineResult]]]:
    """An account for each machine, and one for each fleet, whose machines share their camera's hours."""
    groups = defaultdict(list)
    for machine in machines:
        groups[machine.fleet, machine.fleet or machine.name].append(machine)
    accounts = []
    for (_, name), own in groups.items():
        first, whole = Account.of(own[0]), Account.together(map(Account.of, own))
        accounts.append((replace(whole, name=name, hours_s=first.hours_s, seen_hours_s=first.seen_hours_s), own))
    return accounts


def is_assumed(machine: MachineResult) -> bool:
    """Whether its rates are only those of a typical machine of its kind."""
    return machine.rates_source.startswith("assumed")


class Interval(NamedTuple):
    low: float
    high: float


def interval(machines: Iterable[MachineResult], key: str = "co2e_g", as_recommended: bool = False) -> Interval | None:
    """Of `fuel_l` or `co2e_g`, at 90%. Machines share their sources of rates, and so their errors: the ends add up."""
    low = high = 0.0
    for machine in machines:
        burn = Burn.of(machine, machine.seconds, machine._advice.rates if as_recommended else None)
        litres = (machine._recommended_intervals if as_recommended else machine._intervals)["fuel_l"]
        if (total := getattr(burn, key)) is None:
            return None
        if litres and burn.fuel_l:
            low, high = low + total * litres["low"] / burn.fuel_l, high + total * litres["high"] / burn.fuel_l
    return Interval(low, high)


class Saving(NamedTuple):
    after_min: int
    stops: int
    burn: Burn


def savings(machines: Iterable[MachineResult]) -> list[Saving]:
    """Of switching off. A machine that burns nothing is left out."""
    burning, rows = [m for m in machines if m.totals["fuel_l"] != 0], []
    for minutes in AFTER_MIN:
        each = [(m, *m._tally.idle.saved(minutes)) for m in burning]
        burn = sum((Burn.of(m, {"idling": saved_s}) for m, saved_s, _ in each), Burn())
        rows.append(Saving(minutes, sum(stops for *_, stops in each), burn))
    return rows
