"""siteplume evaluate"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from siteplume.cli import options, terminal
from siteplume.cli.rate_options import with_rates
from siteplume.reports.style import NAMES, percent, span

if TYPE_CHECKING:
    from siteplume.emissions_bridge.sources import RateChoice


@with_rates
def evaluate(
    choice: "RateChoice",
    context: Context,
    predicted: Annotated[Path | None, Argument(metavar="PREDICTED", help="A result, or any label file.")] = None,
    truth: Annotated[Path | None, Argument(metavar="TRUTH", help="The true labels.")] = None,
    dataset: Annotated[Path | None, Option(metavar="DIR", help="Cross-validate on a labelled set instead.")] = None,
    group_pattern: Annotated[
        str | None,
        Option(metavar="REGEX", help="Keep videos in one fold where this matches the same text in their names."),
    ] = None,
    folds: Annotated[
        int | None, Option(min=2, metavar="N", help="How many folds. Default: one for each group of videos.")
    ] = None,
    model: Annotated[
        Path | None, Option(metavar="FILE", help="Score this model, or 'bundled', with no training.")
    ] = None,
    base: options.Base = None,
    method: options.Method = None,
    box: options.Box = None,
    kind: options.MachineKind = None,
    whole_picture: options.WholePicture = False,
    tolerance_s: Annotated[
        float, Option(min=0, max=60, metavar="N", help="Seconds to forgive around each true change of activity.")
    ] = 0.0,
    fps: options.Fps = None,
    track: options.Track = None,
    mapping: options.Map = None,
    cache: options.Cache = None,
    seed: options.Seed = 0,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write evaluation.html and evaluation.json here.")] = None,
    classifier: options.Classifier = None,
    backbone: options.Backbone = None,
    backbone_weights: options.BackboneWeights = None,
    device: options.Device = "cpu",
    as_json: options.Json = False,
) -> None:
    """Score predictions against true labels, or cross-validate on a labelled set."""
    from siteplume.evaluation.protocols import Protocol

    protocol = options.chosen(Protocol, context.params, choice.tables)
    card, figures = protocol.run(predicted, truth, choice, terminal.progress)
    terminal.tables_read(choice.tables)
    terminal.warn(figures["warnings"])
    if out:
        from siteplume.reports.pages import write_evaluation

        write_evaluation(card, figures, out)
    if as_json:
        print(json.dumps(figures))
    else:
        _show(figures, out)


def _show(m: dict[str, Any], out: Path | None) -> None:
    from siteplume.evaluation.metrics import FEWEST_GROUPS

    print(f"{m['protocol']} {span(m['scored_s'])} scored, {span(m['unlabelled_s'])} unlabelled and left out.")
    if base := m["base_model"]:
        terminal.say(f"Before training: {base['protocol']}")
        before, after = _headline(base), _headline(m)
        rows = [[name, *before.get(name, ("n/a", "")), *cells] for name, cells in after.items()]
        terminal.table([["", "before training", "", "after", ""], *rows])
    else:
        terminal.table([[name, *cells] for name, cells in _headline(m).items()])
    if not m["intervals_95"]:
        print(f"An interval needs {FEWEST_GROUPS} videos or groups, so none is given.")
    if set(m["by_label_origin"]) != {"unknown"}:
        print("\nBy how the labels were made:")
        rows = [
            [name, span(own["scored_s"]), percent(own["accuracy"], 1)] for name, own in m["by_label_origin"].items()
        ]
        terminal.table([["", "scored", "accuracy"], *rows])
    if len(m["by_kind"]) > 1:
        print("\nBy kind:")
        rows = [
            [kind, span(own["scored_s"]), *(percent(own[k], 1) for k in ("accuracy", "idle_working_accuracy"))]
            for kind, own in m["by_kind"].items()
        ]
        terminal.table([["", "scored", "accuracy", "idling or working"], *rows])
    print("\nBy true activity, and the seconds predicted as each:")
    header = ["", "precision", "recall", "F1", *next(iter(m["confusion_s"].values()))]
    rows = [
        [
            name,
            *(percent(row[k], 1) for k in ("precision", "recall", "f1")),
            *(f"{s:.1f}" for s in m["confusion_s"][name].values()),
        ]
        for name, row in m["by_activity"].items()
    ]
    terminal.table([header, *rows])
    if m["emission_ratio"]:
        print("\nEstimated over true emissions:")
        gases = [q for q, ratio in m["emission_ratio"].items() if ratio is not None]
        videos = m["videos"] + [m | {"name": "all"}] * (len(m["videos"]) > 1)
        terminal.table(
            [
                ["", *(NAMES[q] for q in gases)],
                *([v["name"], *(percent(v["emission_ratio"][q], 1) for q in gases)] for v in videos),
            ]
        )
    if out:
        print(f"\nReport: {out / 'evaluation.html'}")


def _headline(m: dict[str, Any]) -> dict[str, tuple[str, str]]:
    """By name, each main figure and a remark on it."""

    def share(value: float | None, interval: str = "") -> tuple[str, str]:
        bounds = m["intervals_95"].get(interval)
        return percent(value, 1), f"(95%: {bounds[0]:.1%} to {bounds[1]:.1%})" if bounds else ""

    rows = {"accuracy by time": share(m["accuracy"], "accuracy"), "majority baseline": share(m["majority_baseline"])}
    if m["idle_working_accuracy"] is not None:
        rows["idling or working"] = share(m["idle_working_accuracy"], "idle_working_accuracy")
    if m["clip_accuracy"] is not None:
        return rows | {"clips right": share(m["clip_accuracy"])}
    rows |= {f"segment F1@{k}": share(f1) for k, f1 in m["segment_f1"].items()} | {"edit score": share(m["edit_score"])}
    if errors := m["boundary_error_s"]:
        rows["boundary error"] = f"{errors['mean']:.2f} s", f"(median {errors['median']:.2f} s)"
    if cycles := m["cycles"]:
        rows["cycles"] = str(cycles["predicted"]), f"(true {cycles['true']})"
    return rows
