"""siteplume train"""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from siteplume.cli import options, terminal


def train(
    context: Context,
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
    from siteplume.classifiers import study
    from siteplume.classifiers.choices import Choices

    tables = options.table_options(sheet, encoding, column)
    choices = options.chosen(Choices, context.params, tables)
    facts, adaptation = study.train(dataset, out, choices, terminal.progress)
    terminal.tables_read(tables)
    terminal.warn(facts["warnings"])
    if as_json:
        print(json.dumps(facts))
    else:
        print(f"Wrote {out}: {', '.join(facts['classes'])}; learned from {facts['trained_on']}.")
        if adaptation and adaptation.helped:
            print(adaptation.verdict)
