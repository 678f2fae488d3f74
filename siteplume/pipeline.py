"""The whole method: frames → crops → observations → activities → emissions."""

from collections import defaultdict
from collections.abc import Callable

from siteplume.classifiers.model import Model
from siteplume.classifiers.recognition import Recogniser
from siteplume.emissions_bridge.operation import park
from siteplume.features.observation import observe
from siteplume.job import Job
from siteplume.logbook import Logbook
from siteplume.result import MachineResult, Result
from siteplume.threads import one_thread
from siteplume.timeline import Timeline
from siteplume.vision.video import Video
from siteplume.vision.watching import Watcher


def run(
    video: Video, job: Job, model: Model, progress: Callable[[float], object] | None = None, keep_boxes: bool = False
) -> Result:
    """`progress` is told the seconds of video read so far."""
    watcher = Watcher(model.segmenter, job.boxes, job.masks, model.recipe.rate_hz)
    recognisers: dict[int, Recogniser] = defaultdict(lambda: Recogniser(model))
    logbooks: dict[int, Logbook] = defaultdict(lambda: Logbook(keep_boxes))
    with one_thread():
        for frame in video.frames(model.recipe.rate_hz):
            for number, sighting in watcher.see(frame).items():
                logbooks[number].saw(frame, sighting)
                observation = observe(sighting.crop, model.recipe)
                logbooks[number].record(recognisers[number].push(frame.tick, observation))
            if progress:
                progress(frame.time_s)
        for number, recogniser in recognisers.items():
            logbooks[number].record(recogniser.finish())

    warnings = [*job.warnings, *video.warnings]
    if not job.boxes and logbooks:
        logbooks[0], *others = sorted(logbooks.values(), key=Logbook.prominence, reverse=True)
        if any(other.seen_s > logbooks[0].seen_s / 4 for other in others):
            warnings.append(
                "More than one machine was found, and the busiest is reported. Choose with --box, "
                "or list all with --site."
            )
    machines = []
    for number, target in enumerate(job.targets):
        logbook = logbooks[number]
        timeline = park(Timeline(logbook.segments, video.duration_s), 60 * job.parked_after_min)
        machines.append(MachineResult(target, timeline, logbook.evidence(video.duration_s)))
        warnings += [
            *target.rates.warnings,
            *(f"{target.name}: {text}." for text in logbook.warnings(video.duration_s)),
        ]
        if all(total is None for total in machines[-1].totals.values()):
            warnings.append(f"{target.name}: the model's classes have no emission rates; give them with --rates.")
    return Result(
        video.path.name,
        video.duration_s,
        machines,
        list(dict.fromkeys(warnings)),
        model.trained_on,
        job.parked_after_min,
    )
