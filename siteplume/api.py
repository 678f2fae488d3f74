"""The one call that most programs need."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from os import PathLike
from pathlib import Path

from siteplume.record.result import Result

File = str | PathLike[str]
Corners = str | Sequence[float]


def analyze(
    path: File,
    machine: str | Mapping[str, object] | None = None,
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
) -> Result:
    """Recognise the activities in a video and turn them into emissions. Nothing is written.

    The arguments are those of `siteplume analyze`; see docs/api.md. Bad input raises `SiteplumeError`.
    """
    from siteplume.batch.settings import Settings
    from siteplume.emissions_bridge.sources import RateChoice
    from siteplume.files.disk import refuse_address
    from siteplume.files.schema import from_arguments
    from siteplume.pipeline import run
    from siteplume.video.reader import Video

    refuse_address(Path(path))
    keys = dict(machine) if isinstance(machine, Mapping) else {"catalog": machine}
    choice = from_arguments(RateChoice, {"rates": _path(rates)} | keys)
    settings = Settings(
        choice,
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
    return run(video, job, settings.model(_path(model), method, device), start=began)


def _path(path: File | None) -> Path | None:
    return None if path is None else Path(path)
