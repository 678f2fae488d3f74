"""Versions of the real clips that the benchmarks score and time."""

from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np
from measuring import recoded, rig

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.video.encoding import write_video
from siteplume.video.pictures import read_picture
from siteplume.video.reader import Video

HELD_S = 112
BOXES = {
    "mine-loading": Box(0.05, 0.26, 0.63, 0.97),
    "demolition": Box(0.2, 0.2, 0.88, 0.8),
    "mini-travelling": Box(0, 0, 1, 1),
}


def _recoloured(picture: Array) -> Array:
    hue, saturation, value = cv2.split(cv2.cvtColor(picture, cv2.COLOR_BGR2HSV_FULL))
    return cv2.cvtColor(cv2.merge([hue + np.uint8(107), saturation, value]), cv2.COLOR_HSV2BGR_FULL)


# Each with how many frames it keeps one of.
VARIANTS: dict[str, tuple[Callable[[Array], Array], int]] = {
    "mirrored": (lambda picture: cv2.flip(picture, 1), 1),
    "recoloured": (_recoloured, 1),
    "grey": (lambda picture: cv2.cvtColor(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR), 1),
    "half size": (lambda picture: cv2.resize(picture, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), 1),
    "10 fps": (lambda picture: picture, 3),
}


def variant(source: Path, name: str, work: Path) -> Path:
    path, (change, step) = work / f"{source.stem} {name}.mp4", VARIANTS[name]
    if not path.exists():
        frames = ((t, change(picture)) for i, (t, picture) in enumerate(Video(source).every_frame()) if i % step == 0)
        write_video(path, frames, 30 / step)
    return path


def cut(source: Path, from_s: float, to_s: float, work: Path) -> Path:
    path, video = work / f"{source.stem} {from_s:g}-{to_s:g}.mp4", Video(source)
    if not path.exists():
        write_video(path, ((t - from_s, p) for t, p in video.every_frame() if from_s <= t < to_s), video.frame_rate())
    return path


def held_still(source: Path, work: Path, seconds: int = 60, fps: int = 10) -> Path:
    """A photograph or a first frame, with 2 px of shake, noise of 4 grey levels, 8% flicker and a running clock."""
    path, rng = work / f"{source.parent.name} {source.stem} still.mp4", np.random.default_rng(0)
    picture = read_picture(source) if source.suffix == ".jpg" else next(Video(source).every_frame())[1]

    def frames() -> Iterator[tuple[float, Array]]:
        grain = rng.normal(0, 4, (2 * len(picture), *picture.shape[1:])).round().astype(np.int8)
        for i in range(seconds * fps):
            warp = cv2.getRotationMatrix2D((320, 180), rng.normal(0, 0.1), 1)
            warp[:, 2] += rng.normal(0, 2, 2)
            shaken = cv2.warpAffine(picture, warp, picture.shape[1::-1], borderMode=cv2.BORDER_REFLECT)
            noise = grain[(row := rng.integers(len(picture))) : row + len(picture)]
            noisy = cv2.addWeighted(shaken, rng.uniform(0.92, 1.08), noise, 1, 0, dtype=cv2.CV_8U)
            yield (
                i / fps,
                cv2.putText(noisy, f"07:30:{i / fps:04.1f}", (10, 28), cv2.FONT_HERSHEY_SIMPLEX, 0.8, (255,) * 3, 2),
            )

    if not path.exists():
        write_video(path, frames(), fps)
    return path


def full_hd(shared, work, b_frames):
    options = {"bf": str(b_frames), "b": "4M"}
    return recoded(shared / "footage/mine-loading.mp4", work / f"1080p-b{b_frames}.mp4", (1920, 1080), 25, **options)


def mostly_still(shared, work):
    """The clip between its first and its last frame, each held half as long again, with sensor noise."""
    if not (path := work / "1080p-still.mp4").exists():
        clip, rng, ends = shared / "footage/mine-loading.mp4", np.random.default_rng(0), []
        grain = rng.normal(0, 3, (2160, 1920, 3)).round().astype(np.int8)
        for time_s in (0, 76):
            picture = cv2.resize(
                next(Video(clip).frames(25, time_s)).picture, (1920, 1080), interpolation=cv2.INTER_CUBIC
            )
            noisy = (cv2.add(picture, grain[row : row + 1080], dtype=cv2.CV_8U) for row in rng.integers(1080, size=350))
            ends.append([rig.as_camera(work / f"still-{time_s}.mp4", noisy, 25, b="4M")] * (HELD_S // 14))
        rig.joined([*ends[0], full_hd(shared, work, 0), *ends[1]], path.with_suffix(".part.mp4")).rename(path)
    return path
