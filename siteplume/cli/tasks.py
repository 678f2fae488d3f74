"""siteplume tasks"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from siteplume.cli import options, terminal
from siteplume.cli.source import result_from
from siteplume.errors import UsageError
from siteplume.reports import style
from siteplume.timeline import running_s


def tasks(
    source: options.Source,
    schedule: Annotated[
        Path,
        Argument(
            metavar="SCHEDULE",
            help="A table of task, machine, start and end; or an IFC, Primavera .xer or Microsoft Project .xml file.",
        ),
    ],
    since: options.Since = None,
    until: options.Until = None,
    factors: options.Factors = None,
    day_first: options.DayFirst = None,
    dates: Annotated[
        str | None,
        Option(metavar="NAME", help="Which of the schedule's dates to use: actual, planned or early. Default: actual."),
    ] = None,
    resource: Annotated[
        list[str] | None,
        Option(metavar="THEIRS=MACHINE", help="Which of your machines a name in the schedule means. Repeatable."),
    ] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    column: options.Column = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Also write the table as CSV.")] = None,
    ifc_out: Annotated[
        Path | None, Option(metavar="FILE", help="Write a copy of the IFC file, with the emissions as property sets.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Split the emissions among the tasks of a schedule."""
    from siteplume.files.disk import check_distinct, write_text
    from siteplume.files.tables import csv_text
    from siteplume.planning.apportioning import apportion
    from siteplume.planning.schedule import read_schedule

    if ifc_out and (ifc_out.suffix.lower() == ".ifczip" or (out and out.resolve() == ifc_out.resolve())):
        raise UsageError(f"--ifc-out {ifc_out}: the copy is plain IFC; give it a name of its own that ends in .ifc")
    tables = options.table_options(sheet, encoding, column)
    with result_from(source, since, until, factors, as_stated=True) as monitored:
        zone, names = monitored._parking.zone, list(dict.fromkeys(m.fleet or m.name for m in monitored.machines))
        read = read_schedule(
            schedule, monitored.start, zone, day_first, names, monitored.duration_s, tables, dates, resource or ()
        )
        figures = apportion(monitored, read)
    if ifc_out:
        if read.model is None:
            raise UsageError("--ifc-out needs an IFC file as the schedule")
        from siteplume.planning.bim.property_sets import write_copy

        check_distinct(ifc_out, source)
        figures["warnings"] += write_copy(ifc_out, read.model, read, figures["tasks"], monitored)
    figures["warnings"] += monitored.warnings
    terminal.tables_read(tables)
    terminal.warn(figures["warnings"])
    rows = [
        (
            r["task"],
            r["machine"],
            (round(running_s(r["seconds"]), 6), r["seconds"]["idling"], r["seconds"]["unobserved"]),
            r["totals"],
        )
        for r in figures["tasks"]
    ]
    if out:
        check_distinct(out, source, schedule)
        header = ("task", "machine", "running_s", "idling_s", "unobserved_s", *style.NAMES)
        write_text(
            out, csv_text(header, ((task, name, *times, *totals.values()) for task, name, times, totals in rows))
        )
    if as_json:
        return terminal.print_json(figures)
    lines = ([task, name, *map(style.span, times), *style.amounts(totals)] for task, name, times, totals in rows)
    terminal.table([["task", "machine", "running", "idling", "unobserved", *style.NAMES.values()], *lines])
