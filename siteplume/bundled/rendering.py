"""The rendered stills and scenes that the bundled models learn from, or are scored on. Each is made once."""

import multiprocessing
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from siteplume.cli import terminal
from siteplume.datasets.collection import Example
from siteplume.datasets.labels import read_labels
from siteplume.datasets.scenes.scene import FAMILIES, Scene, training_family
from siteplume.datasets.scenes.site import TRAINING_SITES, Site, SiteFamily
from siteplume.datasets.scenes.stills import Still, stills
from siteplume.datasets.scenes.truth import Truth, truth_path
from siteplume.files.disk import atomic, write_text
from siteplume.numerics.boxes import Box
from siteplume.numerics.threads import cores, one_thread

SITES_IN_FILE = 25
Given = TypeVar("Given")
Made = TypeVar("Made")


def on_all_cores(title: str, make: Callable[[Given], Made], given: Sequence[Given]) -> list[Made]:
    made = []
    with (
        ProcessPoolExecutor(cores(), multiprocessing.get_context("spawn")) as pool,
        terminal.progress(title, len(given)) as advance,
    ):
        for one in pool.map(make, given):
            made.append(one)
            advance()
    return made


def _stills_file(first: int, work: Path) -> Path:
    path = work / "stills" / f"{first}.npz"
    if not path.exists():
        with one_thread():
            made = [still for seed in range(first, first + SITES_IN_FILE) for still in stills(seed)]
        with atomic(path) as scratch, scratch.open("wb") as file:
            np.savez(
                file,
                pictures=np.stack([s.picture for s in made]),
                changes=np.stack([s.change for s in made]),
                maps=np.stack([s.labels | s.backdrop << 3 | s.body << 4 for s in made]).astype(np.uint8),
                boxes=np.vstack([np.insert(s.boxes, 0, number, axis=1) for number, s in enumerate(made)]),
                poses=np.stack([s.pose for s in made]),
            )
    return path


def rendered_stills(work: Path, sites: int) -> list[Still]:
    found = []
    for path in on_all_cores("Rendering stills", partial(_stills_file, work=work), range(0, sites, SITES_IN_FILE)):
        with np.load(path) as arrays:
            boxes = arrays["boxes"]
            layers = zip(*(arrays[name] for name in ("pictures", "changes", "maps", "poses")), strict=True)
            for n, (picture, change, maps, pose) in enumerate(layers):
                own = boxes[boxes[:, 0] == n, 1:]
                found.append(Still(picture, change, maps & 7, maps & 8 > 0, maps & 16 > 0, own, pose))
    return found


def _example(seed: int, family: str | None, seconds: float, work: Path) -> Example:
    video = work / "scenes" / f"{family or 'training'}-{seed}.mp4"
    boxed = video.with_suffix(".box")
    if not boxed.exists():
        with one_thread():
            scene = Scene(seed, seconds, FAMILIES[family] if family else training_family(seed))
            if not video.with_suffix(".csv").exists():
                scene.save(video)
        write_text(boxed, ",".join(map(str, scene.box)))
    box = Box(*map(float, boxed.read_text().split(",")))
    truth = read_labels(video.with_suffix(".csv")).timeline
    return Example(video.stem, video, truth, box if box.area and not family else None, group=video.stem)


def rendered_scenes(work: Path, seeds: Sequence[int], seconds: float, family: str | None = None) -> list[Example]:
    """Of a family for scoring, which come with no box, or else of those for training."""
    make = partial(_example, family=family, seconds=seconds, work=work)
    return on_all_cores(f"Rendering {family or 'training'} scenes", make, seeds)


def _site_video(seed: int, family: SiteFamily | None, seconds: float, work: Path) -> Path:
    name = f"{zlib.crc32(repr(family).encode()):08x}" if family else "training"
    video = work / "sites" / f"{name}-{seconds:g}s-{seed}.mp4"
    if not truth_path(video).exists():
        with one_thread():
            Site(seed, seconds, family or TRAINING_SITES[seed % len(TRAINING_SITES)]).save(video)
    return video


def rendered_sites(
    work: Path, seeds: Sequence[int], seconds: float, family: SiteFamily | None = None
) -> list[tuple[Path, Truth]]:
    """Of one family, or else of those for training."""
    videos = on_all_cores("Rendering sites", partial(_site_video, family=family, seconds=seconds, work=work), seeds)
    return [(video, Truth.model_validate_json(truth_path(video).read_text())) for video in videos]
