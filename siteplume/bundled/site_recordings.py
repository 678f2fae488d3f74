"""What the model of vehicles learns from: the machines of a rendered site, with their true activities."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from siteplume.datasets.collection import Example
from siteplume.datasets.labels import read_labels, write_labels
from siteplume.datasets.recordings import Recording, cache_path, load_recording, save_recording
from siteplume.datasets.scenes.truth import MachineTruth, Truth
from siteplume.features.observation import Observation
from siteplume.features.observer import Observer, TrackObserver
from siteplume.numerics.boxes import Box
from siteplume.numerics.threads import one_thread
from siteplume.site.job import View
from siteplume.site.kinds import Kind
from siteplume.timeline import Segment, Timeline, extend
from siteplume.video.reader import Video

VEHICLES = tuple(kind for kind in Kind if kind is not Kind.EXCAVATOR)
LEAST_OVERLAP = 0.3


def machine_at(truth: Truth, tick: int, box: Box) -> MachineTruth | None:
    """The one that a track's box is on."""
    overlaps = [(true.overlap(box), n) for n, m in enumerate(truth.machines) if (true := m.boxes[tick])]
    overlap, number = max(overlaps, default=(0, 0))
    return truth.machines[number] if overlap > LEAST_OVERLAP else None


def record_site(site: tuple[Path, Truth], observer: Observer, cache_dir: Path) -> Recording:
    """Its tracks are laid end to end, as one recording."""
    video, truth = site
    example = Example(video.stem, video, "", group=video.stem)
    path = cache_path(example, observer, cache_dir)
    if not path.exists():
        observations, segments = {}, list[Segment]()
        for tick, observation, activity in _tracks(video, truth, observer):
            observations[tick] = observation
            extend(segments, Segment(tick / truth.fps, (tick + 1) / truth.fps, activity))
        if not observations:
            return Recording(example, truth.duration_s, {}, [])
        write_labels(path.with_suffix(".csv"), Timeline(segments))
        save_recording(path, Recording(example, segments[-1].end_s, observations, []))
    return load_recording(path, replace(example, truth=read_labels(path.with_suffix(".csv")).timeline))


def _tracks(video: Path, truth: Truth, observer: Observer) -> Iterator[tuple[int, Observation, str]]:
    tracker, tracks = observer.tracker(View(kinds=VEHICLES[:1], fleet=VEHICLES)), defaultdict(list)
    observers: dict[int, TrackObserver] = defaultdict(lambda: TrackObserver(observer))
    with one_thread():
        for frame in Video(video, threads=False).frames(truth.fps):
            for number, state in tracker.update(frame).items():
                machine = machine_at(truth, frame.tick, state.box)
                activity = machine.timeline.at(frame.time_s + 0.5 / truth.fps) if machine else ""
                is_known = machine and machine.kind in VEHICLES and activity in state.kind.activities
                tracks[number].append(
                    (frame.tick, observers[number](frame.tick, state.crop), activity if is_known else "unobserved")
                )
    span = round(truth.duration_s * truth.fps) + 10
    for place, track in enumerate(tracks.values()):
        yield from ((place * span + tick, observation, activity) for tick, observation, activity in track)
