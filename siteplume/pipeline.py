"""The whole method: frames → crops → observations → activities → emissions."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from datetime import datetime

from siteplume.analysis.findings import Reading, conclude
from siteplume.analysis.landmark_file import with_kept
from siteplume.analysis.locating import Locator
from siteplume.analysis.results import result_of
from siteplume.analysis.track_log import WHOLE, Piece, TrackLog, forget_false_finds
from siteplume.analysis.watching import note_watched, on_site
from siteplume.classifiers.model import Model
from siteplume.classifiers.recognition import Recogniser
from siteplume.files.disk import readable
from siteplume.numerics.arrays import Array
from siteplume.numerics.spans import Span, shared
from siteplume.numerics.threads import ahead, one_thread
from siteplume.record.result import Result
from siteplume.site.job import Job, View
from siteplume.video.frames import Frame
from siteplume.video.playlist import Clip, Playlist
from siteplume.video.reader import Video
from siteplume.vision.track import TrackState

Progress = Callable[[float], object]  # is told the seconds of video read so far


def run(
    video: Video,
    job: Job,
    model: Model,
    progress: Progress | None = None,
    start: datetime | None = None,
    keep_frames: bool = False,
) -> Result:
    reading = read(video, with_kept(job).view._replace(keep_boxes=keep_frames), model, progress)
    findings = conclude(reading, job.view, model.trained_on, is_learned=model.has_learned_from(video.path))
    return result_of(findings, job, readable(video.path.name), start)


def read(
    video: Video | Playlist, view: View, model: Model, progress: Progress | None = None, piece: Piece = WHOLE
) -> Reading:
    """Decoding, watching and recognising each have a thread, unless the video is to have none."""
    stream = video if isinstance(video, Playlist) else Playlist([Clip(video.path)], video.fps, video.threads)
    rate_hz, starts_s = model.recipe.rate_hz, [clip.from_s for clip in stream.clips]
    tracker, seen = model.observer.tracker(view), list[Span]()
    locator = Locator(view, model.recipe)
    recognisers: dict[int, Recogniser] = defaultdict(lambda: Recogniser(model))
    logs: dict[int, TrackLog] = defaultdict(lambda: TrackLog(view, piece, starts_s))

    def track(frame: Frame) -> tuple[Frame, dict[int, TrackState], str | None, Array | None]:
        states = on_site(tracker.update(frame), view)
        stream.lookout.give(tracker.leeway)
        return frame, states, tracker.fault, tracker.motion

    decoded = stream.frames(rate_hz, *piece.with_margins, view.is_thrifty and model.recipe.follow)
    with (
        one_thread(),
        closing(ahead(decoded, stream.threads)) as frames,
        closing(ahead(map(track, frames), stream.threads)) as watched,
    ):
        for frame, states, fault, motion in watched:
            note_watched(seen, frame.tick, rate_hz, fault)
            if not fault:
                locator.see(frame, states, motion)
            for number in recognisers.keys() - states.keys():
                logs[number].pause(recognisers.pop(number).finish())
                forget_false_finds(logs, frame.time_s)
            for number, state in states.items():
                logs[number].saw(frame, state)
                logs[number].record(recognisers[number].see(frame.tick, state.crop))
            if progress:
                progress(frame.time_s)
        for number, recogniser in recognisers.items():
            logs[number].record(recogniser.finish())
    for number, log in logs.items():
        log.close(tracker.frozen, number in tracker.strayed, locator.paths[number].places)
    counted = {number: log for number, log in logs.items() if log.is_counted}
    return Reading(
        counted, stream.played, tracker.frozen, tracker.kinds_seen, rate_hz, shared([piece], seen), locator.faults
    )
