"""What commands print. Results go to stdout; progress, warnings and errors to stderr."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from siteplume.reports import style

if TYPE_CHECKING:
    from siteplume.result import Result


def _one_line(text: object) -> str:
    return "".join(character if character.isprintable() else " " for character in str(text))


def error(problem: object) -> None:
    print(f"error: {_one_line(problem)}", file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {_one_line(warning)}", file=sys.stderr)


@contextmanager
def progress(title: str, total: float | None) -> Iterator[Callable[..., None]]:
    """Yields a function that takes how much is done, or else how much `more`. Only a terminal shows it."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console, shared = Console(stderr=True), sys.stdout.isatty()  # a result printed meanwhile must go above the bar
    with Progress(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=shared) as bars:
        task = bars.add_task(escape(_one_line(title)), total=total or None)
        yield lambda done=None, more=1: bars.advance(task, more) if done is None else bars.update(task, completed=done)


def table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        print(_one_line("  ".join([" ", first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])).rstrip())


def summary(result: "Result") -> None:
    for machine in (machine._figures() for machine in result.machines):
        print(_one_line(f"{result.source}, {style.span(result.duration_s)}: {machine['name']}"))
        rows = [["", "time", *style.NAMES.values()]]
        for activity, seconds in machine["seconds"].items():
            if seconds:
                amounts = machine["by_activity"].get(activity)
                rows.append(
                    [
                        activity,
                        style.span(seconds),
                        *(style.amount(amounts[q], q) if amounts else "" for q in style.NAMES),
                    ]
                )
        table([*rows, ["total", "", *(style.amount(machine["totals"][q], q) for q in style.NAMES)]])
        work = machine["productivity"]
        facts = [f"working {style.percent(work['working_share'])}", f"cycles {machine['cycles']}"]
        if work["cycle_time_s"]:
            facts.append(f"{style.span(work['cycle_time_s'])} each")
        if work["per_m3"]:
            facts.append(f"{style.figure(work['m3_per_h'])} m³/h, {style.amount(work['per_m3']['co2_g'])} CO₂ per m³")
        if work["working_share"] is not None:
            print(f"   {', '.join(facts)}")
        print(_one_line(f"   rates: {machine['rates_source']}"))
