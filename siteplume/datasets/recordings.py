"""The observations of a labelled video. They do not depend on training, so every fold and every run can reuse them."""

import hashlib
import multiprocessing
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import groupby, islice
from pathlib import Path

import numpy as np

from siteplume.datasets.collection import Example
from siteplume.features.observation import Observation
from siteplume.features.observer import Observer, TrackObserver
from siteplume.features.recipe import VEHICLES
from siteplume.files.disk import stamps
from siteplume.files.npz import read_archive, write_archive
from siteplume.numerics import trails
from siteplume.numerics.threads import cores, one_thread
from siteplume.site.job import View
from siteplume.site.kinds import Kind
from siteplume.timeline import Segment, Timeline
from siteplume.video.reader import Video
from siteplume.vision.track import TrackState

CACHE_LIMIT_MB = 8000
ON_TRAIL = 0.3  # in overlap


@dataclass(frozen=True)
class Recording:
    example: Example
    duration_s: float
    observations: dict[int, Observation]  # by tick
    warnings: list[str]
    is_recognised: bool = True  # as a machine of its kind, for most of the time

    @property
    def is_vehicle(self) -> bool:
        return any(observation.is_vehicle for observation in islice(self.observations.values(), 1))

    @property
    def truth(self) -> Timeline:
        truth = self.example.truth
        return Timeline([Segment(0, self.duration_s, truth)] if isinstance(truth, str) else truth, self.duration_s)

    def runs(self) -> Iterator[list[int]]:
        """The ticks, in unbroken runs."""
        for _, run in groupby(enumerate(self.observations), lambda item: item[1] - item[0]):
            yield [tick for _, tick in run]


def record_all(
    examples: Sequence[Example],
    observer: Observer,
    cache_dir: Path | None = None,
    advance: Callable[[], object] = lambda: None,
    jobs: int | None = None,
) -> list[Recording]:
    """Read the videos in `jobs` processes, or on all cores."""
    work = partial(record, observer=observer, cache_dir=cache_dir)
    recordings, width = [], min(len(examples), jobs or cores(), 16)
    with ProcessPoolExecutor(width, multiprocessing.get_context("spawn")) as pool:
        try:
            for recording in pool.map(work, examples) if width > 1 else map(work, examples):
                recordings.append(recording)
                advance()
        finally:
            pool.shutdown(cancel_futures=True)
    return recordings


def record(example: Example, observer: Observer, cache_dir: Path | None = None) -> Recording:
    video, recipe = Video(example.video, example.fps, threads=False), observer.recipe
    path = cache_path(example, observer, cache_dir) if cache_dir else None
    if path and path.exists():
        with suppress(ValueError, KeyError):  # a damaged entry is simply made again
            return load_recording(path, example)
    view = View((example.box,) if example.box else (), tuple(example.masks), kinds=(example.kind,))
    if example.trail:
        if not recipe.follow or recipe.rate_hz != VEHICLES.rate_hz:
            warning = f"{example.name} was left out. It is not in the first frame, and this method follows no fleet."
            return Recording(example, video.duration_s, {}, [warning])
        view = View(masks=view.masks, kinds=view.kinds, fleet=view.kinds, is_all_fleet=True)
    tracker, recognised = observer.tracker(view, is_labelled=True), Counter[bool]()
    machines: dict[int, dict[int, Observation]] = defaultdict(dict)
    observers: dict[int, TrackObserver] = defaultdict(lambda: TrackObserver(observer))
    counted: dict[int, bool] = {}
    with one_thread():
        for frame in video.frames(recipe.rate_hz):
            for number, state in _labelled(tracker.update(frame), example.trail, frame.time_s).items():
                machines[number][frame.tick], counted[number] = observers[number](frame.tick, state.crop), state.counted
                recognised[state.recognised] += 1
    machines = {number: seen for number, seen in machines.items() if counted[number]}
    warnings = list(video.warnings)
    busiest = max(machines.values(), key=lambda seen: sum(1 + len(o.descriptors[0]) for o in seen.values()), default={})
    if sum(len(seen) > len(busiest) / 4 for seen in machines.values()) != 1:
        warnings.append(
            "More than one machine was found, and the busiest was used. Give a box."
            if machines
            else "No machine was found. Give a box."
        )
    warnings = [f"{example.name}: {text}" for text in warnings]
    recording = Recording(example, video.duration_s, busiest, warnings, recognised[True] >= recognised[False])
    if path and busiest:
        save_recording(path, recording)
    return recording


def _labelled(states: dict[int, TrackState], trail: trails.Trail, time_s: float) -> dict[int, TrackState]:
    """Those that the labels may be of. With a trail it is the one on that, whatever its number."""
    if not trail:
        return states
    box, is_there = trails.box_at(trail, time_s), trail[0][0] - 0.05 <= time_s <= trail[-1][0] + 0.05
    nearest = max(states.values(), key=lambda state: state.box.overlap(box), default=None)
    return {0: nearest._replace(counted=True)} if is_there and nearest and nearest.box.overlap(box) > ON_TRAIL else {}


@cache
def _code() -> bytes:
    """The source of the stages that observe: a change to them makes every cached entry stale."""
    package = Path(__file__).parents[1]
    stages = [
        *sorted(path for stage in ("video", "vision") for path in package.glob(f"{stage}/*.py")),
        package / "deep/backbone.py",
        package / "bundled/detector.npz",
        *(
            package / "features" / f"{name}.py"
            for name in ("descriptors", "interest_points", "joints", "kinematics", "observation")
        ),
    ]
    return b"".join(path.read_bytes() for path in stages)


def cache_path(example: Example, observer: Observer, cache_dir: Path) -> Path:
    learned = {"decoder", "classifier", "words", "residuals", "pairwise", "half_window_s"}
    stages = observer.recipe.model_dump(exclude=learned)
    watched = example.name, example.box, example.trail, example.masks, example.fps, example.kind
    digest = hashlib.sha256(repr((stamps(example.video), *watched, stages)).encode() + _code())
    observers = [observer] if example.kind is Kind.EXCAVATOR else [observer, observer.for_vehicles]
    for weights in (each.arrays()[network] for each in observers for network in ("segmenter", "backbone")):
        for name in sorted(weights):
            digest.update(weights[name].tobytes())
    return cache_dir / f"{digest.hexdigest()[:32]}.npz"


def save_recording(path: Path, recording: Recording) -> None:
    seen = recording.observations.values()
    arrays = {
        "ticks": np.array(list(recording.observations)),
        "joints": np.stack([o.joints for o in seen]),
        "looks": np.stack([o.looks for o in seen]),
        "counts": np.array([len(d) for o in seen for d in o.descriptors]),
        "descriptors": np.concatenate([d for o in seen for d in o.descriptors]),
    }
    facts = ("duration_s", "warnings", "is_recognised", "is_vehicle")
    write_archive(path, {name: getattr(recording, name) for name in facts}, arrays)


def load_recording(path: Path, example: Example) -> Recording:
    header, arrays = read_archive(path, CACHE_LIMIT_MB)
    pieces = np.split(arrays["descriptors"], arrays["counts"].cumsum()[:-1])
    scales = len(pieces) // len(arrays["ticks"])
    observations = {
        tick: Observation(
            tuple(pieces[i * scales : (i + 1) * scales]), arrays["joints"][i], arrays["looks"][i], header["is_vehicle"]
        )
        for i, tick in enumerate(arrays["ticks"].tolist())
    }
    return Recording(example, header["duration_s"], observations, header["warnings"], header["is_recognised"])
