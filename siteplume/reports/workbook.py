"""A report's figures as an Excel workbook. A figure that is not known is an empty cell."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from pathlib import Path

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill

from siteplume.emissions_bridge.rates import QUANTITIES, Amounts
from siteplume.files.disk import atomic
from siteplume.record.machine_result import MachineResult
from siteplume.record.marks import UNKNOWN, Visit
from siteplume.reports import method, style
from siteplume.reports.accounts import Account, Burn, Interval, interval, is_assumed, savings
from siteplume.reports.report import Case, Report
from siteplume.reports.waiting import CAUSE_NAMES, Cause, by_cause

Cells = dict[str, object]  # by heading
_SHARES = ("Idle share", "Coverage")
_ALERT = "Rates far too low"
WIDEST = 70


def write_workbook(report: Report, path: Path) -> None:
    book = Workbook()
    book.remove(book.worksheets[0])
    for name, rows in _Sheets(report).all():
        if rows := list(rows):
            _add(book, name, rows)
    with atomic(path) as scratch:
        book.save(scratch)


class _Sheets:
    def __init__(self, report: Report) -> None:
        self._r, self._machines = report, report.result.machines
        self._units = report.units

    def all(self) -> Iterator[tuple[str, Iterable[Cells]]]:
        r = self._r
        yield "Summary", ({"Figure": name, "Value": value} for name, value in self._summary().items())
        yield (
            "Machines",
            (self._account(a, interval(own)) | _facts(own[0]) | self._travelled(a.name) for a, own in r.groups),
        )
        yield "Days", ({"Day": day} | self._account(a) for day, accounts in r.days.items() for a in accounts)
        yield "Activities", self._activities()
        yield "Idling by hour", ({"From hour": hour, "Idling (h)": s / 3600} for hour, s in r.idle_by_hour_s.items())
        yield "Idling by length", ({"Length": name, "Idling (h)": s / 3600} for name, s in r.idle_by_length_s.items())
        yield "Idling by cause", self._causes()
        yield "Longest idles", map(self._case, r.idles)
        yield "Visits", map(self._visit, r.result.visits)
        yield "Zones", self._zones()
        yield "Savings", self._savings()
        yield "Engine hours", self._meters()
        yield "Rates", self._rates()
        yield "Method", ({"Subject": subject, "Note": text} for subject, text in self._notes())

    def _mass(self, name: str, grams: float | None) -> Cells:
        return {f"{name} ({self._units.mass[0]})": grams and grams / self._units.mass[1]}

    def _fuel(self, name: str, litres: float | None) -> Cells:
        return {f"{name} ({self._units.fuel[0]})": litres and litres / self._units.fuel[1]}

    def _cost(self, name: str, cost: float | None) -> Cells:
        return {name + f" ({self._units.currency})" * bool(self._units.currency): cost}

    def _burn(self, burn: Burn, lead: str = "") -> Cells:
        fuel, cost = (f"{lead}{name}".capitalize() for name in ("fuel", "fuel cost"))
        return self._mass(f"{lead}CO2e", burn.co2e_g) | self._fuel(fuel, burn.fuel_l) | self._cost(cost, burn.cost)

    def _amounts(self, amounts: Amounts) -> Cells:
        gases = [self._mass(style.NAMES[q].replace("₂", "2"), amounts[q]) for q in QUANTITIES if q != "fuel_l"]
        return self._fuel("Fuel", amounts["fuel_l"]) | {name: value for gas in gases for name, value in gas.items()}

    def _account(self, a: Account, bounds: Interval | None = None) -> Cells:
        cells = self._burn(a.total)
        if bounds:
            cells |= self._mass("CO2e, 90% from", bounds.low) | self._mass("CO2e, 90% to", bounds.high)
        cells |= self._mass("Well to tank CO2e", a.total.well_to_tank_co2e_g)
        cells |= self._mass("Biogenic CO2", a.total.biogenic_co2_g)
        cells |= {
            "Running (h)": a.total.seconds / 3600,
            "Idling (h)": a.idle.seconds / 3600,
            "Idle share": a.idle_share,
        }
        cells |= self._burn(a.idle, "Idling ") | {"Parked (h)": a.parked.seconds / 3600}
        cells |= self._mass("Most CO2e that parked time adds", a.parked.co2e_g) | {"Cycles": a.cycles}
        return {"Machine": a.name, "Coverage": a.coverage} | (cells if a.is_seen else dict.fromkeys(cells))

    def _travelled(self, machine: str) -> Cells:
        (unit, size_m), metres = self._units.length, self._r.distances_m.get(machine)
        return {} if metres is None else {f"Travelled in view ({unit})": metres / size_m}

    def _summary(self) -> Cells:
        r, start = self._r, self._r.result.start
        cells: Cells = {"Site": r.title, "Period": r.period, "Time zone": start and str(start.tzinfo)}
        if low := r.low_rates:
            cells[_ALERT] = "\n".join([*low.headline, *low.details])
            if low.bounds:
                cells |= self._mass("CO2e to report instead", low.co2e_g)
        account = self._account(r.whole, r.interval)
        warnings = {f"Warning {number}": text for number, text in enumerate(r.result.warnings, 1)}
        return cells | {name: value for name, value in account.items() if name != "Machine"} | warnings

    def _activities(self) -> Iterator[Cells]:
        for m in self._machines:
            for activity, amounts in m._figures()["by_activity"].items():
                facts = {"Machine": m.name, "Activity": activity, "Time (h)": m.seconds[activity] / 3600}
                yield facts | self._amounts(amounts)

    def _case(self, case: Case) -> Cells:
        name, at_s = next(iter(case.exhibit.places), (None, None))
        cells = {"Machine": case.machine, "Start": self._clock(case.from_s)}
        place = {"Recording": name, "Time in it": None if at_s is None else style.clock(at_s)}
        return (
            cells
            | {"Length (min)": (case.to_s - case.from_s) / 60}
            | self._burn(case.burn or Burn())
            | place
            | {"Cause": CAUSE_NAMES[case.cause]}
        )

    def _clock(self, time_s: float) -> datetime | None:
        moment = self._r.moment(time_s)
        return moment and moment.replace(tzinfo=None)

    def _causes(self) -> Iterator[Cells]:
        for account, own in self._r.groups if self._r.causes else ():
            for name, burn in by_cause(own) or [Cause(CAUSE_NAMES[UNKNOWN], account.idle)]:
                yield {"Machine": account.name, "Cause": name, "Idling (h)": burn.seconds / 3600} | self._burn(burn)

    def _visit(self, visit: Visit) -> Cells:
        arrival, departure = (self._clock(s) or style.clock(s) for s in (visit.arrival_s, visit.departure_s))
        times = {"Arrival": arrival, "Wait (min)": visit.wait_s / 60, "Loading (min)": visit.loading_s / 60}
        end = {"Buckets": visit.buckets, "Departure": departure, "Seen whole": "yes" if visit.is_whole else "no"}
        return {"Truck": visit.machine, **times, **end}

    def _zones(self) -> Iterator[Cells]:
        for zone in self._r.result._zones:
            for name, own in (zone.machines or {"": zone.figures}).items():
                times = {"Working (h)": own["working_s"] / 3600, "Idling (h)": own["idling_s"] / 3600}
                yield (
                    {"Zone": zone.name, "Machine": name}
                    | times
                    | self._mass("CO2e", own["co2e_g"])
                    | self._amounts(own)
                )

    def _savings(self) -> Iterator[Cells]:
        each = [(account.name, savings(own)) for account, own in self._r.groups]
        for name, rows in [(self._r.whole.name, self._r.savings)] * (len(each) > 1) + each:
            for row in rows:
                facts = {"Machine": name, "Switch off after (min)": row.after_min, "Stops": row.stops}
                yield (
                    facts
                    | {"Time (h)": row.burn.seconds / 3600}
                    | self._burn(row.burn)
                    | self._mass("CO2", row.burn.co2_g)
                )

    def _meters(self) -> Iterator[Cells]:
        for a, engine_h, fault in self._r.meters:
            low, high = engine_h or (None, None)
            seen = {
                "Machine": a.name,
                "Seen running (h)": a.total.seconds / 3600,
                "Parked (h)": a.parked.seconds / 3600,
            }
            yield seen | {
                "Engine, at least (h)": low,
                "Engine, at most (h)": high,
                "Note": fault or method.meter_note(a, engine_h),
            }

    def _rates(self) -> Iterator[Cells]:
        for names, rates in self._r.rates:
            for activity in rates.per_second:
                facts = {"Machines": ", ".join(names), "One hour of": activity}
                yield facts | self._amounts(rates.emitted({activity: 3600})) | {"Source": rates.source}

    def _notes(self) -> Iterator[tuple[str, str]]:
        for reason, names in self._r.advice.items():
            yield ", ".join(names), reason
        for names, rates in self._r.rates:
            yield from ((", ".join(names), text) for text in (method.factors(rates, self._units), *rates.assumptions))
        yield from method.rules(self._r)


def _facts(machine: MachineResult) -> Cells:
    return {
        "Kind": machine.kind + " fleet" * bool(machine.fleet),
        "Rates": "assumed" if is_assumed(machine) else "given",
    }


def _add(book: Workbook, name: str, rows: Sequence[Cells]) -> None:
    sheet, headings = book.create_sheet(name), list(dict.fromkeys(heading for row in rows for heading in row))
    sheet.freeze_panes, wrapped = "A2", Alignment(wrap_text=True, vertical="top", horizontal="left")
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    top: Cells = {heading: heading for heading in headings}
    for column, heading in enumerate(headings, 1):
        width = 13
        for number, row in enumerate([top, *rows], 1):
            value, cell = row.get(heading), sheet.cell(number, column)
            if isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                cell.data_type, cell.alignment = "s", wrapped  # so that it is never a formula
                if row.get("Figure") == _ALERT:
                    cell.font, cell.fill = Font(bold=True, color="B42318"), PatternFill("solid", fgColor="FDECEA")
                width = max(width, len(value) + 2 if number > 1 else 0)
            elif value is not None:
                cell.value, cell.number_format = (
                    value,
                    _format(value, heading in _SHARES or row.get("Figure") in _SHARES),
                )
                width = max(width, 20 * isinstance(value, datetime))
        head = sheet.cell(1, column)
        head.font, head.fill = Font(bold=True), PatternFill("solid", fgColor="E9EBEE")
        sheet.column_dimensions[head.column_letter].width = min(width, WIDEST)


def _format(value: object, is_share: bool) -> str:
    if isinstance(value, date):
        return "yyyy-mm-dd hh:mm:ss" if isinstance(value, datetime) else "yyyy-mm-dd"
    if is_share:
        return "0.0%"
    return "General" if not isinstance(value, float) else "0.000000" if 0 < value < 0.1 else "#,##0.00"
