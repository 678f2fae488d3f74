"""siteplume train"""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from siteplume.cli import options, terminal
from siteplume.cli.studies import Deep, read_videos


def train(
    dataset: Annotated[
        Path, Argument(metavar="DATASET", help="Videos with labels beside them, or a folder of clips for each class.")
    ],
    out: Annotated[Path, Option(metavar="MODEL", help="The model file to write.")],
    base: options.Base = None,
    method: options.Method = None,
    box: options.Box = None,
    kind: options.MachineKind = None,
    whole_picture: options.WholePicture = False,
    fps: options.Fps = None,
    track: options.Track = None,
    mapping: options.Map = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    column: options.Column = None,
    cache: options.Cache = None,
    seed: options.Seed = 0,
    classifier: options.Classifier = None,
    backbone: options.Backbone = None,
    backbone_weights: options.BackboneWeights = None,
    device: options.Device = "cpu",
    as_json: options.Json = False,
) -> None:
    """Learn a model from labelled videos, or adapt one to your site with --base bundled."""
    from siteplume.datasets.collection import load_collection
    from siteplume.files.disk import check_writable
    from siteplume.site.kinds import Kind

    tables = options.table_options(sheet, encoding, column)
    collection = load_collection(
        dataset, options.label_options(fps, track, mapping, tables), box, None, Kind(kind) if kind else None
    )
    check_writable(out)
    study = read_videos(
        collection, method, base, whole_picture, cache, Deep(classifier, backbone, backbone_weights, device)
    )
    terminal.tables_read(tables)
    terminal.warn(study.warnings)
    with terminal.progress("Training", None):
        model, adaptation = study.fit(study.recordings, seed)
    model.save(out)
    no_gain = [adaptation.verdict] if adaptation and not adaptation.helped else []
    terminal.warn(no_gain)
    if as_json:
        facts = {
            "model": str(out),
            "classes": model.classes,
            "trained_on": model.trained_on,
            "adaptation": adaptation and {name: getattr(adaptation, name) for name in adaptation._fields[1:]},
            "warnings": [*study.warnings, *no_gain],
        }
        print(json.dumps({"format_version": 1, **facts}))
    else:
        print(f"Wrote {out}: {', '.join(model.classes)}; learned from {model.trained_on}.")
        if adaptation and adaptation.helped:
            print(adaptation.verdict)
