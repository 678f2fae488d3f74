"""siteplume compare"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from siteplume.cli import options, terminal
from siteplume.cli.source import result_from
from siteplume.reports import style


def compare(
    source: options.Source,
    path: options.PlanFile,
    since: options.Since = None,
    until: options.Until = None,
    factors: options.Factors = None,
    runs: options.Runs = 200,
    seed: options.Seed = 0,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write comparison.html and comparison.json here.")] = None,
    as_json: options.Json = False,
) -> None:
    """Compare what was seen with a plan, and explain the difference."""
    from siteplume.files.disk import write_text
    from siteplume.planning import comparison
    from siteplume.planning.forecast import Forecast
    from siteplume.planning.operation import Operation
    from siteplume.planning.plan_file import read_plan

    with result_from(source, since, until, factors, as_stated=True) as monitored:
        name, plan = read_plan(path)[0]
        with terminal.progress("Simulating", runs) as advance:
            forecast = Forecast(Operation(path, plan, seed), runs, advance)
        figures: dict[str, Any] = {"source": monitored.source, "plan": name}
        figures |= comparison.compare(monitored.machines, forecast, monitored.visits)
    figures["warnings"] += monitored.warnings
    terminal.receipts(forecast.op.receipts)
    terminal.warn(figures["warnings"])
    if out:
        from siteplume.reports.plan_pages import comparison_page

        write_text(out / "comparison.html", comparison_page(figures))
        write_text(out / "comparison.json", terminal.as_json(figures, indent=1))
    if as_json:
        return terminal.print_json(figures)
    for m in figures["machines"]:
        moved, planned = map(style.figure, m["volume_m3"].values())
        terminal.say(f"{m['name']}, planned as {m['fleet']}: moved {moved} m³ of {planned} m³")
        parts = [
            [f"  {why.replace('_', ' ')}", *map(style.signed, part.values(), part)] for why, part in m["parts"].items()
        ]
        ratios = {"for the time that it ran": m["ratio_running"], "per m³": m["per_m3"]["ratio"]}
        terminal.table(
            [
                ["", *style.NAMES.values()],
                ["planned", *style.amounts(m["planned"])],
                *parts,
                ["monitored", *style.amounts(m["monitored"])],
                ["share of the plan used", *map(style.coverage, m["ratio"].values())],
                *([title, *map(style.against, ratio.values())] for title, ratio in ratios.items()),
            ]
        )
    for fleet in figures["fleets"]:
        extra = style.signed(fleet["extra_idling"]["co2_g"], "co2_g")
        terminal.say(f"{fleet['name']}, planned as {fleet['fleet']}: {extra} of CO2 from idling, against the plan")
        rows = [[side, *map(style.figure, fleet[side].values())] for side in ("planned", "monitored")]
        terminal.table([["", "loads", "wait for each, s", "loading, s"], *rows])
    terminal.say(f"Report: {out / 'comparison.html'}" if out else "Add --out DIR for a report with charts.")
