"""siteplume evaluate"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from siteplume.cli import options, terminal
from siteplume.cli.rate_options import with_rates
from siteplume.cli.studies import Deep, read_videos
from siteplume.errors import SiteplumeError, UsageError
from siteplume.reports.style import NAMES, percent, span

if TYPE_CHECKING:
    from siteplume.emissions_bridge.sources import RateChoice


@with_rates
def evaluate(
    choice: "RateChoice",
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
    from siteplume.evaluation.scorecard import Scorecard, read_cases
    from siteplume.files.disk import write_text
    from siteplume.site.kinds import Kind, kind_of, rates_for

    rated = kind_of(choice, Kind(kind or Kind.EXCAVATOR))
    unsaid = Kind(kind) if kind else rated
    chosen, reading = rates_for(choice, rated), options.label_options(fps, track, mapping, choice.tables)
    deep = Deep(classifier, backbone, backbone_weights, device)
    for_sets = dataset, group_pattern, folds, model, base, method, box, whole_picture, cache, deep.is_chosen
    if predicted and truth and not any(for_sets):
        cases, warnings = read_cases(predicted, truth, reading, unsaid)
        card = Scorecard(
            predicted.name, f"Scored against {truth.name}.", cases, chosen, tolerance_s, warnings, kind=rated
        )
    elif dataset and not predicted and not (model and base):
        from siteplume.datasets.collection import load_collection
        from siteplume.evaluation.cross_validation import cross_validate, predict, split

        collection = load_collection(dataset, reading, box, group_pattern, unsaid)
        held_out = [] if model else split(collection, folds)
        study = read_videos(collection, method, model or base, whole_picture, cache, deep)
        if model and study.base:
            protocol = f"A model that learned from {study.base.trained_on}, with no further training."
            cases = [predict(study.base, recording) for recording in study.recordings]
        else:
            protocol = (
                f"Cross-validation in {len(held_out)} folds that keep each "
                f"{'group' if group_pattern else 'video'} whole."
            )
            with terminal.progress("Folds", len(held_out)) as advance:
                cases = cross_validate(study, held_out, seed, advance)
        card = Scorecard(
            dataset.absolute().name, protocol, cases, chosen, tolerance_s, study.warnings, collection.is_clips, rated
        )
    else:
        raise UsageError(
            "give either PREDICTED and TRUTH, or --dataset with its own options and at most one of --model and --base"
        )

    figures = card.to_dict()
    if not figures["scored_s"]:
        raise SiteplumeError(f"{truth or dataset}: holds no labelled time to score")
    terminal.tables_read(choice.tables)
    terminal.warn(figures["warnings"])
    if out:
        from siteplume.reports.pages import evaluation_page

        write_text(out / "evaluation.html", evaluation_page(card, figures))
        write_text(out / "evaluation.json", json.dumps(figures, indent=1) + "\n")
    if as_json:
        print(json.dumps(figures))
    else:
        _show(figures, out)


def _show(m: dict[str, Any], out: Path | None) -> None:
    def share(value: float | None, interval: str = "") -> list[str]:
        bounds = m["intervals_95"].get(interval)
        return [percent(value, 1), f"(95%: {bounds[0]:.1%} to {bounds[1]:.1%})" if bounds else ""]

    print(f"{m['protocol']} {span(m['scored_s'])} scored, {span(m['unlabelled_s'])} unlabelled and left out.")
    rows = [
        ["accuracy by time", *share(m["accuracy"], "accuracy")],
        ["majority baseline", *share(m["majority_baseline"])],
    ]
    if m["idle_working_accuracy"] is not None:
        rows.append(["idling or working", *share(m["idle_working_accuracy"], "idle_working_accuracy")])
    if m["clip_accuracy"] is not None:
        rows.append(["clips right", *share(m["clip_accuracy"])])
    else:
        rows += [[f"segment F1@{k}", *share(f1)] for k, f1 in m["segment_f1"].items()]
        rows.append(["edit score", *share(m["edit_score"])])
        if errors := m["boundary_error_s"]:
            rows.append(["boundary error", f"{errors['mean']:.2f} s", f"(median {errors['median']:.2f} s)"])
        if cycles := m["cycles"]:
            rows.append(["cycles", str(cycles["predicted"]), f"(true {cycles['true']})"])
    terminal.table(rows)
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
