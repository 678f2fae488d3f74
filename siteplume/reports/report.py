"""What a report says of a result. The page and the workbook are both made from this."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import chain, pairwise
from shlex import quote
from typing import NamedTuple

from siteplume.emissions_bridge.counters import Bounds
from siteplume.emissions_bridge.idling import AFTER_MIN
from siteplume.emissions_bridge.rates import Rates
from siteplume.errors import SiteplumeError
from siteplume.files.clock import local
from siteplume.record.exhibits import Exhibit
from siteplume.record.machine_result import MachineResult
from siteplume.record.marks import UNKNOWN, main_cause
from siteplume.record.pictures import telling
from siteplume.record.result import SIMULATED, SIMULATED_WARNING, Result
from siteplume.record.stretches import MOST, Stretch, length_s
from siteplume.record.zoning import ONE_DAY_S
from siteplume.reports.accounts import Account, Burn, by_fleet, interval, is_assumed, savings
from siteplume.reports.low_rates import low_rates
from siteplume.reports.units import Units
from siteplume.reports.waiting import Cause, Traffic, by_cause, by_visits
from siteplume.timeline import DOUBT_SHORTEST_S

MOST_SHOWN = 10  # stretches of each kind over several days, so that a month's page can be sent by email


class Case(NamedTuple):
    """An idle or doubtful stretch."""

    machine: str
    from_s: float
    to_s: float
    activity: str
    burn: Burn | None  # of an idle one
    exhibit: Exhibit
    cause: str = UNKNOWN  # of most of it


class Meter(NamedTuple):
    """A machine's running time by the camera, beside that by its engine's hour meter."""

    account: Account
    engine_h: Bounds | None
    fault: str = ""


class Report:
    """Use it while the result's record is open."""

    def __init__(self, result: Result) -> None:
        self.result, self.units = result, Units.of(result._presentation)
        self.accounts = [Account.of(machine) for machine in result.machines]
        self.groups = by_fleet(result.machines)
        self.whole, self.savings = Account.together(account for account, _ in self.groups), savings(result.machines)
        self.interval, self.fuel_interval = interval(result.machines), interval(result.machines, "fuel_l")
        self.title = result._presentation.name or ("Site report" if result.source.endswith(".toml") else result.source)
        self.low_rates = low_rates(result.machines, self.units)
        self.is_simulated = SIMULATED in (result.model or "")
        self.is_short = result.duration_s <= ONE_DAY_S

    def moment(self, time_s: float) -> datetime | None:
        start = self.result.start
        return start and local(round(start.timestamp() + time_s, 3), start.tzinfo)

    @property
    def period(self) -> str:
        if not (start := self.result.start) or not (end := self.moment(self.result.duration_s)):
            return "No clock time"
        if start.time() == end.time() == time():
            last = end.date() - timedelta(1)
            if start.day == end.day == 1 and (last.year, last.month) == (start.year, start.month):
                return f"{start:%B %Y}"
            return " to ".join(dict.fromkeys(map(day_name, (start.date(), last))))
        form = "%H:%M:%S" if self.result.duration_s < 3600 else "%H:%M"
        until = f"{day_name(end)}, " * (end.date() != start.date())
        return f"{day_name(start)}, {start:{form}} to {until}{end:{form}}"

    def grouped(self, says: Callable[[MachineResult], str]) -> dict[str, list[str]]:
        """The machines that burned fuel, by what is to be said of them."""
        names = defaultdict[str, dict[str, None]](dict)
        for machine in self.result.machines:
            if machine.totals["fuel_l"] != 0:
                names[says(machine)][machine.fleet or machine.name] = None
        return {text: list(own) for text, own in names.items()}

    @property
    def advice(self) -> dict[str, list[str]]:
        return self.grouped(lambda machine: machine._advice.reason)

    @property
    def factors(self) -> dict[str, list[str]]:
        return self.grouped(lambda machine: machine._target.rates.accounting.source)

    @property
    def urgent(self) -> list[str]:
        """The warnings of the first page, which gives coverage, assumed rates and low ones in its own way."""
        machines = self.result.machines
        said = {text for m in machines for text in m._rate_warnings}
        said |= {text for m in machines if is_assumed(m) for text in m._target.rates.warnings}
        said |= {m._coverage_warning(self.result._parking) for m in machines}
        return [text for text in self.result.warnings if text not in {*said, SIMULATED_WARNING}]

    @cached_property
    def days(self) -> dict[date, list[Account]]:
        days = defaultdict(list)
        for row in self.result._days:
            if row.start:
                days[row.start.date()].append(row.machine)
        return {day: [account for account, _ in by_fleet(machines)] for day, machines in days.items()}

    @cached_property
    def causes(self) -> list[Cause]:
        return by_cause(self.result.machines)

    @cached_property
    def traffic(self) -> list[Traffic]:
        return by_visits(self.result)

    @property
    def distances_m(self) -> dict[str, float]:
        """Of those that have positions."""
        each = (
            (account.name, [m._distance_m for m in own if m._distance_m is not None]) for account, own in self.groups
        )
        return {name: sum(own) for name, own in each if own}

    @property
    def idle_by_hour_s(self) -> dict[int, float]:
        """From the first hour of the day with any idling to the last."""
        each = (m._tally.idle_by_hour_s for m in self.result.machines if self.result.start)
        found = sum(map(Counter, each), Counter[int]())
        hours = [hour for hour, idle_s in found.items() if idle_s > 1e-3]
        return {hour: found[hour] for hour in range(min(hours), max(hours) + 1)} if hours else {}

    @property
    def idle_by_length_s(self) -> dict[str, float]:
        """A stretch that is longer than a limit is what it would save, and the limit."""
        beyond_s = [self.whole.idle.seconds]
        for minutes in AFTER_MIN:
            each = (machine._tally.idle.saved(minutes) for machine in self.result.machines)
            beyond_s.append(sum(saved_s + 60 * minutes * stops for saved_s, stops in each))
        names = [f"Up to {AFTER_MIN[0]}", *(f"{a} to {b}" for a, b in pairwise(AFTER_MIN)), f"Over {AFTER_MIN[-1]}"]
        return {f"{n} min": max(round(a - b, 3), 0) for n, (a, b) in zip(names, pairwise([*beyond_s, 0]), strict=True)}

    @property
    def best_saver(self) -> tuple[str, float] | None:
        """Of several, the machine with the most fuel to save, and its share of the saving."""
        litres = {account.name: savings(own)[1].burn.fuel_l or 0.0 for account, own in self.groups}
        name = max(litres, key=litres.__getitem__, default="")
        return (name, litres[name] / sum(litres.values())) if len(litres) > 1 and litres[name] else None

    @cached_property
    def idles(self) -> list[Case]:
        return self._cases(lambda machine: machine._tally.idles.first())

    @cached_property
    def doubtful(self) -> list[Case]:
        return self._cases(lambda machine: list(_doubtful(machine)))

    @property
    def closer_look(self) -> list[tuple[str, str]] | None:
        """What lists the stretches that are left out, each with its command. None where all are listed."""
        cut = [cases for cases in (self.idles, self.doubtful) if len(cases) >= self._most_cases]
        if not cut:
            return None
        if not (moment := self.moment(cut[0][0].from_s)):
            return []
        source = quote(self.result.source) if self.result.source.endswith(".toml") else "RESULTS"
        hour = moment.replace(minute=0, tzinfo=None)
        periods = [("its day", f"{hour:%Y-%m-%d}", f"{hour:%Y-%m-%d}")] * (not self.is_short)
        periods.append(("its hour", f"{hour:%Y-%m-%dT%H:%M}", f"{hour + timedelta(hours=1):%Y-%m-%dT%H:%M}"))
        return [(name, f"siteplume report {source} --from {a} --to {b} --out closer-look") for name, a, b in periods]

    @property
    def _most_cases(self) -> int:
        return MOST if self.is_short else MOST_SHOWN

    def _cases(self, stretches: Callable[[MachineResult], list[Stretch]]) -> list[Case]:
        every = [(machine, stretch) for machine in self.result.machines for stretch in stretches(machine)]
        every.sort(key=lambda each: -round(length_s(each[1]), 3))
        cases = []
        for m, (from_s, to_s, activity) in every[: self._most_cases]:
            burn = Burn.of(m, {"idling": to_s - from_s}) if activity == "idling" else None
            cause = main_cause(m._causes, (from_s, to_s))
            cases.append(Case(m.name, from_s, to_s, activity, burn, self._exhibit(m, from_s, to_s), cause))
        return cases

    def _exhibit(self, machine: MachineResult, from_s: float, to_s: float) -> Exhibit:
        if machine._exhibit:
            found = machine._exhibit(from_s, to_s)
        else:
            kept = machine._evidence.pictures
            shown = telling([picture.time_s for picture in kept], from_s, to_s)
            found = Exhibit([(self.result.source, from_s)], [kept[index] for index in shown])
        return found if self.result._presentation.pictures else Exhibit(found.places)

    @cached_property
    def meters(self) -> list[Meter]:
        """Of the machines whose telematics reach the period."""
        meters = []
        for machine, account in zip(self.result.machines, self.accounts, strict=True):
            try:
                if engine_h := machine._listing and machine._listing.engine_hours():
                    meters.append(Meter(account, engine_h))
            except SiteplumeError as error:
                meters.append(Meter(account, None, str(error)))
        return meters

    @property
    def rates(self) -> list[tuple[list[str], Rates]]:
        """Each set that was counted by, with its machines."""
        sets: dict[str, tuple[list[str], Rates]] = {}
        for machine in self.result.machines:
            for rates, _ in machine._uses:
                names, _ = sets.setdefault(repr((rates.source, rates.accounting, _figures(rates))), ([], rates))
                names += {machine.fleet or machine.name} - set(names)
        return list(sets.values())

    @property
    def shared_assumptions(self) -> dict[str, list[str]]:
        """Those of more than one set of rates, with their machines."""
        sets = defaultdict(list)
        for names, rates in self.rates:
            for text in rates.assumptions:
                sets[text].append(names)
        return {text: list(dict.fromkeys(chain(*each))) for text, each in sets.items() if len(each) > 1}

    @property
    def comparisons(self) -> list[tuple[str, str, float | None, float | None]]:
        """The source that each machine was not counted by, with the litres and the CO2e that it gives."""
        rows = []
        for m in self.result.machines:
            if (rates := m._target.rates.other) and m.totals["fuel_l"]:
                litres = rates.emitted(m.seconds)["fuel_l"]
                rows.append((m.name, rates.source, litres, m._target.rates.accounting.figures(litres)[0]))
        return rows


def day_name(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _figures(rates: Rates) -> list[str]:
    """To the digits that survive a result's file."""
    return [f"{rate or 0:.5g}" for amounts in rates.per_second.values() for rate in amounts.values()]


def _doubtful(machine: MachineResult) -> Iterator[Stretch]:
    """A video knows which parts of its segments are doubtful, and a record only which segments are."""
    if machine._evidence.doubtful:
        for from_s, to_s in machine._evidence.doubtful:
            yield from_s, to_s, machine.timeline.at((from_s + to_s) / 2)
    else:
        yield from (each for each in machine._tally.doubtful.first() if length_s(each) > DOUBT_SHORTEST_S - 1e-3)
