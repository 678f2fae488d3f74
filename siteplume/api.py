"""The public functions, which docs/api.md describes. Each imports what it needs when it is called."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import datetime
from os import PathLike, sep
from pathlib import Path
from typing import TYPE_CHECKING, Any

from siteplume.errors import SiteplumeError, UsageError
from siteplume.record.result import TRAINED_ON, Result
from siteplume.timeline import Timeline

if TYPE_CHECKING:
    from siteplume.emissions_bridge.sources import RateChoice

File = str | PathLike[str]
Corners = str | Sequence[float]
Machine = str | Mapping[str, object]


def analyze(
    path: File,
    machine: Machine | None = None,
    *,
    box: Corners | None = None,
    masks: Sequence[Corners] = (),
    rates: File | None = None,
    site: File | None = None,
    camera: str | None = None,
    model: File | None = None,
    method: str | None = None,
    bucket_m3: float | None = None,
    parked_after_min: float | None = None,
    fps: float | None = None,
    start: str | datetime | None = None,
    timezone: str | None = None,
    device: str = "cpu",
    day_first: bool | None = None,
    all_machines: bool = False,
    causes: bool = False,
    outline: str | Sequence[Sequence[float]] | None = None,
    keep_frames: bool = False,
) -> Result:
    """Recognise the activities in a video and turn them into emissions. Nothing is written.

    The arguments are those of `siteplume analyze`; see docs/api.md. Bad input raises `SiteplumeError`.
    """
    from siteplume.batch.settings import Settings
    from siteplume.files.disk import refuse_address
    from siteplume.pipeline import run
    from siteplume.video.reader import Video

    refuse_address(Path(path))
    settings = Settings(
        _rates(machine, rates),
        box,
        masks,
        _path(site),
        camera,
        bucket_m3,
        parked_after_min,
        timezone,
        day_first,
        all_machines=all_machines,
        causes=causes,
        outline=outline,
    )
    job, video = settings.job_for(Path(path)), Video(Path(path), fps)
    began = settings.origin(video, settings.time(start)).start
    return run(video, job, settings.model(_path(model), method, device), start=began, keep_frames=keep_frames)


def detect(
    path: File, *, masks: Sequence[Corners] = (), fps: float | None = None, out: File | None = None
) -> dict[str, Any]:
    """The machines in a picture, or at the start of a video, as `siteplume detect --json` gives them.

    The picture with their boxes is saved in the folder `out`, if one is given.
    """
    from siteplume.analysis.survey import survey
    from siteplume.numerics.boxes import Box
    from siteplume.reports.detections import picture_names, write_picture

    source, ignored = Path(path), [Box.parse(corners) for corners in masks]
    seen, picture = survey(source, ignored, fps), None if out is None else picture_names([source], Path(out))[source]
    if picture:
        write_picture(seen, ignored, picture)
    return _warned(seen.to_dict(source, picture))


def train(dataset: File, out: File, **options: Any) -> dict[str, Any]:
    """Learn a model from labelled videos, or adapt one with `base="bundled"`, and write it to `out`.

    Gives the JSON of `siteplume train`, whose other flags are the `options`.
    """
    from siteplume.classifiers import study
    from siteplume.classifiers.choices import Choices

    return _warned(study.train(Path(dataset), Path(out), Choices.of({"jobs": 1} | options))[0])


def evaluate(
    predicted: File | Result | Timeline | None = None,
    truth: File | Timeline | None = None,
    *,
    dataset: File | None = None,
    model: File | None = None,
    machine: Machine | None = None,
    rates: File | None = None,
    out: File | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Score a prediction against the truth; or on a `dataset`, score a `model` or cross-validate.

    Gives the JSON of `siteplume evaluate`, whose other flags are the `options`. Only with `out` is anything kept.
    """
    from tempfile import TemporaryDirectory

    from siteplume.evaluation.protocols import Protocol

    asked = {"jobs": 1, "kind": getattr(truth, "_kind", None), "dataset": dataset, "model": model} | options
    protocol, choice = Protocol.of(asked), _rates(machine, rates)
    # What is in memory is scored as its file would be, so that the figures are those of the command.
    with TemporaryDirectory(prefix="siteplume-") as scratch:
        files = _as_file(predicted, Path(scratch, "predicted")), _as_file(truth, Path(scratch, "truth"))
        try:
            card, figures = protocol.run(*files, choice)
        except SiteplumeError as error:
            raise type(error)(str(error).replace(f"{scratch}{sep}", "")) from None
    if out is not None:
        from siteplume.reports.pages import write_evaluation

        write_evaluation(card, figures, Path(out))
    return _warned(figures)


def load_result(path: File) -> Result:
    """Read a `result.json`, from `save_result` or from the command line."""
    from siteplume.record.result_file import read_result

    return read_result(Path(path))


def save_result(result: Result, path: File) -> None:
    """Write a `result.json`, which `report`, `compare`, `tasks` and `evaluate` take."""
    from siteplume.files.disk import text_writer
    from siteplume.reports.listings import write_listings

    with text_writer(Path(path)) as file:
        write_listings(result, file, None)


def load_labels(path: File, **options: Any) -> Timeline:
    """Read a label file in any format. The `options` are `fps`, `track`, `map`, `sheet`, `encoding` and `column`."""
    from siteplume.datasets.labels import LabelKeys, read_labels

    labels = read_labels(Path(path), LabelKeys.of(options).reading, classes=None)
    cautions = labels.warnings if labels.predicted else labels.warnings_as_truth()
    _warned({"warnings": [*cautions, *[TRAINED_ON] * labels.is_trained_on]})
    return labels.timeline


def save_labels(timeline: Timeline, path: File) -> None:
    """Write a timeline as CSV, which every command takes."""
    from siteplume.datasets.labels import write_labels

    if Path(path).suffix.lower() != ".csv":
        raise UsageError(f"{path}: labels are saved as CSV; give a name that ends in .csv")
    write_labels(Path(path), timeline)


def _warned(figures: dict[str, Any]) -> dict[str, Any]:
    """A program that reads only the score must still hear of what spoils it."""
    for text in figures["warnings"]:
        warnings.warn(text, stacklevel=3)
    return figures


def _as_file(source: File | Result | Timeline | None, stem: Path) -> Path | None:
    if isinstance(source, Result):
        save_result(source, path := stem.with_suffix(".json"))
    elif isinstance(source, Timeline):
        save_labels(source, path := stem.with_suffix(".csv"))
    else:
        return _path(source)
    return path


def _rates(machine: Machine | None, rates: File | None) -> "RateChoice":
    from siteplume.emissions_bridge.sources import RateChoice
    from siteplume.files.schema import from_arguments

    keys = dict(machine) if isinstance(machine, Mapping) else {"catalog": machine}
    return from_arguments(RateChoice, {"rates": _path(rates)} | keys)


def _path(path: File | None) -> Path | None:
    return None if path is None else Path(path)
