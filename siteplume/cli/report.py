"""siteplume report"""

import sys
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Option

from siteplume.cli import options, terminal
from siteplume.cli.source import result_from
from siteplume.errors import UsageError
from siteplume.files.clock import month_bounds


def report(
    source: options.Source,
    month: Annotated[
        str | None, Option(metavar="YYYY-MM", help="A calendar month, as 2026-03, or 'last' for last month.")
    ] = None,
    since: options.Since = None,
    until: options.Until = None,
    factors: options.Factors = None,
    name: Annotated[str | None, Option(metavar="TEXT", help="The site's name, for the title.")] = None,
    units: options.Units = None,
    currency: Annotated[str | None, Option(metavar="SIGN", help="The sign to write before costs, as £ or EUR.")] = None,
    no_pictures: options.NoPictures = False,
    out: Annotated[Path, Option(metavar="DIR", help="Where the report and its tables go.")] = Path("siteplume-report"),
    as_json: options.Json = False,
) -> None:
    """Write a report and a workbook for a month, or any other period."""
    from siteplume.batch.archive import results_below
    from siteplume.files.disk import check_distinct, check_writable
    from siteplume.reports import geojson
    from siteplume.reports.outputs import write_result

    if month and (since or until):
        raise UsageError("give --month, or else --from and --to")
    if month:
        since, until = map(str, month_bounds(month, date.today()))
    check_writable(written := out / "result.json")
    check_distinct(written, source, *(results_below(source)[0] if source.is_dir() else ()))
    with result_from(source, since, until, factors) as result:
        shown = result._presentation.overridden(not no_pictures, units, name, currency)
        write_result(result := replace(result, _presentation=shown), out, with_workbook=True)
    terminal.warn(result.warnings)
    if as_json:
        with written.open(encoding="utf-8") as file:
            while block := file.read(1 << 20):
                sys.stdout.write(block.replace("\n", ""))
        print()
    else:
        terminal.reported(result)
        terminal.say(f"   report: {out / 'report.html'}")
        terminal.say(f"   workbook: {out / 'report.xlsx'}")
        if (out / geojson.FILE_NAME).exists():
            terminal.say(f"   for GIS: {out / geojson.FILE_NAME}")
