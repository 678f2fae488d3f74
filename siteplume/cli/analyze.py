"""siteplume analyze"""

import json
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from siteplume.cli import options, terminal
from siteplume.errors import SiteplumeError, UsageError

if TYPE_CHECKING:
    from siteplume.classifiers.model import Model
    from siteplume.job import Job
    from siteplume.result import Result
    from siteplume.vision.video import Video


def analyze(
    videos: Annotated[list[Path], Argument(metavar="VIDEO|FOLDER...", help="Videos, or folders of them.")],
    machine: options.Machine = None,
    rates: options.Rates = None,
    box: options.Box = None,
    mask: Annotated[list[str] | None, Option(metavar="X0,Y0,X1,Y1", help="An area to ignore. Repeatable.")] = None,
    site: Annotated[Path | None, Option(metavar="FILE", help="Site file with each machine's box and rates.")] = None,
    camera: Annotated[
        str | None, Option(metavar="NAME", help="Which of the site's cameras recorded the videos.")
    ] = None,
    model: options.Model = None,
    method: options.Method = None,
    bucket_m3: options.Bucket = None,
    parked_after_min: Annotated[
        float | None, Option(metavar="N", help="Minutes still before a machine is parked; 60 if not given.")
    ] = None,
    fps: options.Fps = None,
    annotate: Annotated[bool, Option("--annotate", help="Also write annotated.mp4.")] = False,
    out: Annotated[Path, Option(metavar="DIR", help="Results go to DIR/<video>/.")] = Path("siteplume-results"),
    as_json: options.Json = False,
) -> None:
    """Recognise each machine's activities in videos, and report its emissions."""
    from siteplume.api import plan_job
    from siteplume.classifiers.model import choose_model
    from siteplume.vision.video import Video, find_videos

    found = {video: None for path in videos for video in find_videos(path) or [path]}
    inputs = [
        v for v in found if v in videos or not (v.name == "annotated.mp4" and v.with_name("result.json").exists())
    ]
    chosen, failures = choose_model(model, method), set()
    for path, name in zip(inputs, _folder_names(inputs), strict=True):
        try:
            job = plan_job(path, machine, box, mask or (), rates, site, camera, bucket_m3, parked_after_min)
            result, report = analyze_one(Video(path, fps), job, chosen, out / name, annotate)
        except UsageError:
            raise
        except SiteplumeError as error:
            if str(error) not in failures:  # a fault in the site or rate file is the same for every video
                terminal.error(error)
            failures.add(str(error))
            continue
        terminal.warn(result.warnings)
        if as_json:
            print(json.dumps(result.to_dict()), flush=True)
        else:
            terminal.summary(result)
            print(f"   report: {report}", flush=True)
    raise typer.Exit(1 if failures else 0)


def analyze_one(video: "Video", job: "Job", model: "Model", folder: Path, annotate: bool) -> tuple["Result", Path]:
    from siteplume.files import check_writable
    from siteplume.pipeline import run
    from siteplume.reports import annotated, outputs

    check_writable(folder / "result.json")
    with terminal.progress(video.path.name, video.duration_s) as progress:
        result = run(video, job, model, progress, keep_boxes=annotate)
    if annotate:
        with terminal.progress("Annotating", video.duration_s) as progress:
            annotated.annotate(video, result, model.recipe.rate_hz, folder / "annotated.mp4", progress)
    return result, outputs.write_result(result, folder)


def _folder_names(videos: list[Path]) -> list[str]:
    """A video's stem; where several share one, with its folder, its ending and at last a number."""
    names = [video.absolute().stem for video in videos]
    for longer in (
        lambda v, _: f"{v.absolute().parent.name}-{v.stem}",
        lambda v, _: v.name.replace(".", "-"),
        lambda v, i: f"{v.stem}-{i}",
    ):
        counts = Counter(name.casefold() for name in names)
        names = [
            longer(v, i) if counts[n.casefold()] > 1 else n
            for i, (v, n) in enumerate(zip(videos, names, strict=True), 1)
        ]
    return names
