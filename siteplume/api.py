"""The one call that most programs need."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from siteplume.emissions_bridge.sources import choose_rates
from siteplume.errors import UsageError
from siteplume.job import Job, Target
from siteplume.result import Result
from siteplume.vision.boxes import Box

PathLike = str | os.PathLike[str]
Corners = str | Sequence[float]


def analyze(
    path: PathLike,
    machine: str | None = None,
    *,
    box: Corners | None = None,
    masks: Sequence[Corners] = (),
    rates: PathLike | None = None,
    site: PathLike | None = None,
    camera: str | None = None,
    model: PathLike | None = None,
    method: str | None = None,
    bucket_m3: float | None = None,
    parked_after_min: float | None = None,
    fps: float | None = None,
) -> Result:
    """Recognise the activities in a video and turn them into emissions. Nothing is written.

    The arguments are those of `siteplume analyze`; see docs/api.md. Bad input raises `SiteplumeError`.
    """
    from siteplume.classifiers.model import choose_model
    from siteplume.pipeline import run
    from siteplume.vision.video import Video

    job = plan_job(Path(path), machine, box, masks, _path(rates), _path(site), camera, bucket_m3, parked_after_min)
    return run(Video(Path(path), fps), job, choose_model(_path(model), method))


def plan_job(
    video: Path,
    machine: str | None,
    box: Corners | None,
    masks: Sequence[Corners],
    rates: Path | None,
    site: Path | None,
    camera: str | None,
    bucket_m3: float | None,
    parked_after_min: float | None,
) -> Job:
    if site is None:
        if camera is not None:
            raise UsageError("a camera is named in a site file; give --site too")
        chosen = choose_rates(machine, rates)
        job = Job((Target(chosen.name, chosen, None if box is None else Box.parse(box), bucket_m3),))
    elif any(option is not None for option in (machine, box, rates, bucket_m3)):
        raise UsageError("a site file gives each machine's rates, box and bucket; leave those options out")
    else:
        from siteplume.site import site_job

        job = site_job(site, video, camera)
    after_min = job.parked_after_min if parked_after_min is None else parked_after_min
    return replace(job, masks=(*job.masks, *map(Box.parse, masks)), parked_after_min=after_min)


def _path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)
