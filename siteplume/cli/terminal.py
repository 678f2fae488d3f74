"""What commands print. Results go to stdout; progress, warnings and errors to stderr."""

import json
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from siteplume.cli import carbon
from siteplume.files.disk import readable
from siteplume.files.table_options import counted
from siteplume.record.result import FORMAT_VERSION, Result
from siteplume.reports import style
from siteplume.site.presentation import Presentation

if TYPE_CHECKING:
    from siteplume.files.table_options import TableOptions


def _one_line(text: object) -> str:
    return "".join(character if character.isprintable() else " " for character in readable(str(text)))


def say(text: str) -> None:
    print(_one_line(text), flush=True)


def notes(texts: Iterable[str]) -> None:
    for text in texts:
        print(textwrap.fill(_one_line(text), 100, initial_indent="   - ", subsequent_indent="     "))


def print_json(figures: Mapping[str, Any], warnings: Iterable[str] = ()) -> None:
    print(as_json({"warnings": list(warnings), **figures}), end="", flush=True)


def as_json(figures: Mapping[str, Any], indent: int | None = None) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, **figures}, indent=indent, allow_nan=False) + "\n"


def error(problem: object) -> None:
    print(f"error: {_one_line(problem)}", file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {_one_line(warning)}", file=sys.stderr)


def receipts(lines: Iterable[str]) -> None:
    for line in dict.fromkeys(lines):
        print(f"read: {_one_line(line)}", file=sys.stderr)


def tables_read(tables: "TableOptions") -> None:
    """Once every input has been read, so that a refusal stays one line."""
    receipts(tables.receipts)
    if unmet := [heading for heading in tables.columns if heading not in tables.renamed]:
        warn([f"No table has a column {unmet[0]!r}, so that --column changed nothing."])


@contextmanager
def progress(title: str, total: float | None) -> Iterator[Callable[..., None]]:
    """Yields a function that takes how much is done, or else how much `more`. Only a terminal shows it."""
    if not sys.stderr.isatty():
        yield lambda done=None, more=1: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # On one terminal, a result printed meanwhile must go above the bar.
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bars:
        task = bars.add_task(escape(_one_line(title)), total=total or None)
        yield lambda done=None, more=1: bars.advance(task, more) if done is None else bars.update(task, completed=done)


def table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        print(_one_line("  ".join([" ", first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])).rstrip())


def account(figures: Mapping[str, Any], lead: str = "greenhouse gases", currency: str = "") -> None:
    for line in carbon.lines(figures, lead, currency):
        say(f"   {line}")


def reported(result: Result) -> None:
    """The figures of its report's first page."""
    from siteplume.reports.accounts import Account, interval
    from siteplume.reports.low_rates import low_rates
    from siteplume.reports.units import Units
    from siteplume.reports.waiting import by_cause, by_visits

    summary(result, is_brief=True)
    whole, bounds = Account.together(map(Account.of, result.machines)), interval(result.machines)
    if len(result.machines) > 1 and whole.is_seen:
        within = f" (90%: {style.amount(bounds.low)} to {style.amount(bounds.high)})" if bounds else ""
        fuel, idle = style.amount(whole.total.fuel_l, "fuel_l"), style.percent(whole.idle_share)
        say(f"All machines: {style.amount(whole.total.co2e_g)} CO₂e{within}, {fuel} of fuel, idle share {idle}")
    if causes := by_cause(result.machines):
        say(f"Idling by cause: {', '.join(f'{name.lower()} {style.span(burn.seconds)}' for name, burn in causes)}")
    for traffic in by_visits(result):
        visits = counted(traffic.visits, "visit")
        say(f"{traffic.fleet}: {visits}, {traffic.loads:,} loaded. A truck's time out of sight is not counted.")
    if low := low_rates(result.machines, Units.of(Presentation())):
        say(f"!! {' '.join(low.headline)}")
        notes(low.details)


def summary(result: Result, is_brief: bool = False) -> None:
    """`is_brief` leaves out other sources, and the figure to report in place of rates that are too low."""
    for found in result.machines:
        machine = found._figures() | found._doubts
        if is_brief:
            machine["other_source"] = None
        say(f"{result.source}, {style.span(result.duration_s)}: {machine['name']}")
        rows = [["", "time", *style.NAMES.values()]]
        for activity, seconds in machine["seconds"].items():
            if seconds:
                amounts = machine["by_activity"].get(activity)
                rows.append([activity, style.span(seconds), *(style.amounts(amounts) if amounts else [""] * 6)])
        rows.append(["total", "", *style.amounts(machine["totals"])])
        rows += [
            [f"  90% {word}", "", *style.amounts(style.ends(machine["intervals_90"], end))] for word, end in style.ENDS
        ]
        if other := machine["other_source"]:
            rows.append(["other source", "", *style.amounts(other["totals"])])
        table(rows)
        work = machine["productivity"]
        facts = [f"working {style.percent(work['working_share'])}", f"cycles {machine['cycles']}"]
        if work["cycle_time_s"]:
            facts.append(f"{style.span(work['cycle_time_s'])} each")
        if work["per_m3"]:
            facts.append(f"{style.figure(work['m3_per_h'])} m³/h, {style.amount(work['per_m3']['co2_g'])} CO₂ per m³")
        if result._days:
            facts.append(f"coverage {style.coverage(machine['coverage'])}")
        if work["working_share"] is not None:
            say(f"   {', '.join(facts)}")
        say(f"   rates: {machine['rates_source']}")
        if other:
            say(f"   other source: {other['rates_source']}")
        account(machine, currency=result._presentation.currency)
        if not (is_brief and any(m._rate_warnings for m in result.machines)):
            notes(carbon.advice(machine))
