"""siteplume pems"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from siteplume.cli import options, terminal
from siteplume.cli.activity_rates import rates_json, show_rates
from siteplume.reports import style


def pems(
    log: Annotated[Path, Argument(metavar="LOG", help="The analyser's table, with units in its headings.")],
    labels: Annotated[Path, Option(metavar="FILE", help="The activities over the same time.")],
    displacement_l: Annotated[float, Option(metavar="N", help="The engine's size, in litres.")],
    rpm: Annotated[float | None, Option(metavar="N", help="The engine's rated speed, if the log has no speed.")] = None,
    idle_rpm: Annotated[
        float, Option(metavar="N", help="The engine's idling speed, if the log has no speed.")
    ] = 1000.0,
    pressure_atm: Annotated[float, Option(metavar="N", help="Air pressure in atmospheres, if the log has none.")] = 1.0,
    exhaust_c: Annotated[
        float, Option(metavar="N", help="°C at the tailpipe, if the log has none; 402 suits a particulate filter.")
    ] = 213.0,
    offset_s: options.Offset = 0.0,
    fps: options.Fps = None,
    track: options.Track = None,
    mapping: options.Map = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    column: options.Column = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="The rate file to write. Default: the log's name, ending in -rates.csv."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Turn an exhaust analyser's log into a rate for each activity."""
    from siteplume.datasets.labels import read_labels
    from siteplume.emissions_bridge.pems import Conditions, survey
    from siteplume.emissions_bridge.rate_file import write_rates
    from siteplume.files.disk import check_distinct

    check_distinct(out := out or Path(f"{log.stem}-rates.csv"), log, labels)
    conditions = Conditions(displacement_l, rpm, idle_rpm, pressure_atm, exhaust_c)
    tables = options.table_options(sheet, encoding, column)
    read = read_labels(labels, options.label_options(fps, track, mapping, tables), work_as="working")
    found = survey(log, read.timeline, conditions, offset_s, tables, read.clock_s)
    write_rates(out, found.rates.per_second, found.spread, f"measured by PEMS in {log.name}")
    terminal.tables_read(tables)
    terminal.warn(warnings := [*read.warnings, *found.rates.warnings])
    pairs = found.rates.tukey()
    if as_json:
        facts = {"rate_file": str(out), "dropped_rows": found.dropped, "assumptions": found.assumptions, "tukey": pairs}
        return terminal.print_json(facts | rates_json(found.rates), warnings)
    show_rates(found.rates)
    terminal.notes(found.assumptions)
    print("\nActivities that differ, by Tukey's test at 5%:" if pairs else "\nToo few readings for Tukey's test.")
    for quantity in dict.fromkeys(pair["quantity"] for pair in pairs):
        differing = [" and ".join(p["activities"]) for p in pairs if p["quantity"] == quantity and p["differ"]]
        terminal.notes([f"{style.NAMES[quantity]}: {'; '.join(differing) or 'none'}"])
    terminal.say(f"Wrote {out}; use it with --rates.")
