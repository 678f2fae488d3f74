"""siteplume nox"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from siteplume.cli import options, terminal
from siteplume.cli.activity_rates import rates_json, show_rates
from siteplume.cli.helping import Command, Group
from siteplume.errors import UsageError

nox = Typer(name="nox", cls=Group, no_args_is_help=True, help="Estimate NOx from an engine's own sensor logs.")
EngineLog = Annotated[
    Path, Argument(metavar="LOG", help="The engine's log: time, speed, torque, intake flow and two temperatures.")
]
UNSCORED_SPREAD = 0.3  # about the MAPE that the model's authors found on their worst cycle


@nox.command(cls=Command, epilog="siteplume nox calibrate bench.csv monday.csv --out nox.json")
def calibrate(
    bench: Annotated[Path, Argument(metavar="BENCH", help="Steady points from an engine bench, with NOx.")],
    log: EngineLog,
    out: Annotated[Path, Option(metavar="MODEL", help="The model file to write.")],
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    column: options.Column = None,
    as_json: options.Json = False,
) -> None:
    """Make a model from bench tests and a log with measured NOx."""
    from siteplume.emissions_bridge import dynamic_nox
    from siteplume.files.disk import check_distinct, write_text

    check_distinct(out, bench, log)
    tables = options.table_options(sheet, encoding, column)
    model = dynamic_nox.calibrate(bench, log, tables)
    fit = dynamic_nox.predict(model, log, tables)
    write_text(out, model.model_dump_json(indent=1) + "\n")
    terminal.tables_read(tables)
    terminal.warn(fit.warnings)
    if as_json:
        return terminal.print_json(model.model_dump(exclude={"bench"}) | {"scores": fit.scores}, fit.warnings)
    corrections = ([f"k, {name}", f"{k:.3f}"] for name, k in zip(dynamic_nox.CORRECTED, model.corrections, strict=True))
    terminal.table([*corrections, ["gain", f"{model.gain:.3f}"], ["sensor lag", f"{model.lag_s:.1f} s"]])
    _show_scores("On the log that it was fitted to", fit.scores)
    terminal.say(f"Wrote {out}. Score it on another log with siteplume nox predict.")


@nox.command(cls=Command, epilog="siteplume nox predict nox.json tuesday.csv --labels north.csv")
def predict(
    model: Annotated[Path, Argument(metavar="MODEL", help="A model from 'siteplume nox calibrate'.")],
    log: EngineLog,
    labels: Annotated[
        Path | None, Option(metavar="FILE", help="The activities over the same time, to give a rate for each.")
    ] = None,
    offset_s: options.Offset = 0.0,
    fps: options.Fps = None,
    track: options.Track = None,
    mapping: options.Map = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    column: options.Column = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write those rates to this file, for --rates.")] = None,
    as_json: options.Json = False,
) -> None:
    """Estimate NOx for another log, and check it where NOx was measured."""
    from siteplume.datasets.labels import read_labels
    from siteplume.emissions_bridge import dynamic_nox
    from siteplume.emissions_bridge.by_activity import average_by_activity
    from siteplume.emissions_bridge.rate_file import write_rates
    from siteplume.files.disk import check_distinct

    if out and not labels:
        raise UsageError("a rate file needs --labels")
    tables = options.table_options(sheet, encoding, column)
    found, rates = dynamic_nox.predict(dynamic_nox.read_model(model), log, tables), None
    columns, warnings = found.log.columns, found.warnings
    if labels:
        read = read_labels(labels, options.label_options(fps, track, mapping, tables), work_as="working")
        flows = {"nox_g": found.nox_g_s} | ({"fuel_l": columns["fuel"]} if "fuel" in columns else {})
        rates = average_by_activity(log.name, found.log.times_from(read.clock_s) + offset_s, flows, read.timeline)
        warnings += [*read.warnings, *rates.warnings]
        if out:
            check_distinct(out, model, log, labels)
            spread = found.scores["model"]["mape"] if found.scores else UNSCORED_SPREAD
            write_rates(out, rates.per_second, spread, f"dynamic NOx model {model.name} on {log.name}")
    terminal.tables_read(tables)
    terminal.warn(warnings)
    mean_g_h = float(found.nox_g_s.mean() * 3600)
    if as_json:
        return terminal.print_json(
            {"nox_g_h": mean_g_h, "scores": found.scores, **(rates_json(rates) if rates else {})}, warnings
        )
    print(f"NOx: {mean_g_h:.4g} g/h on average")
    _show_scores("Against the log's own sensor", found.scores)
    if rates:
        show_rates(rates)


def _show_scores(title: str, scores: dict[str, dict[str, float]]) -> None:
    if scores:
        print(f"{title}:")
        rows = ([name, f"{score['rmse_ppm']:.1f} ppm", f"{score['mape']:.1%}"] for name, score in scores.items())
        terminal.table([["", "RMSE", "MAPE"], *rows])
