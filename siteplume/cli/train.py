"""siteplume train"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from siteplume.cli import options, terminal

if TYPE_CHECKING:
    from siteplume.classifiers.study import Study
    from siteplume.datasets.collection import Collection


def train(
    dataset: Annotated[
        Path, Argument(metavar="DATASET", help="Videos with labels beside them, or a folder of clips for each class.")
    ],
    out: Annotated[Path, Option(metavar="MODEL", help="The model file to write.")],
    base: options.Base = None,
    method: options.Method = None,
    box: options.Box = None,
    whole_picture: options.WholePicture = False,
    fps: options.Fps = None,
    track: options.Track = None,
    mapping: options.Map = None,
    cache: options.Cache = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Learn a model from labelled videos, or adapt one to your site with --base bundled."""
    from siteplume.datasets.collection import load_collection
    from siteplume.files import check_writable

    collection = load_collection(dataset, options.label_options(fps, track, mapping), box)
    check_writable(out)
    study = read_videos(collection, method, base, whole_picture, cache)
    terminal.warn(study.warnings)
    with terminal.progress("Training", None):
        model = study.fit(study.recordings, seed)
    model.save(out)
    if as_json:
        facts = {
            "model": str(out),
            "classes": model.classes,
            "trained_on": model.trained_on,
            "warnings": study.warnings,
        }
        print(json.dumps({"format_version": 1, **facts}))
    else:
        print(f"Wrote {out}: {', '.join(model.classes)}; learned from {model.trained_on}.")


def read_videos(
    collection: "Collection", method: str | None, base: Path | None, whole_picture: bool, cache: Path | None
) -> "Study":
    from siteplume.classifiers.model import choose_model
    from siteplume.classifiers.study import prepare

    template = choose_model(base, method)
    with terminal.progress("Reading videos", len(collection.examples)) as advance:
        return prepare(collection, template, base is not None, whole_picture, cache, advance)
