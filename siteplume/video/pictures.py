"""Snapshots, read as a video's frames are."""

import math
from pathlib import Path

import cv2
import numpy as np

from siteplume.errors import SiteplumeError
from siteplume.files.disk import check_readable, is_passed_over
from siteplume.numerics.arrays import Array
from siteplume.video.folders import FRAME_SUFFIXES, VIDEO_SUFFIXES
from siteplume.video.frames import LONGEST_SIDE_PX

LIMIT_MB = 200


def find_pictures_and_videos(path: Path, apart_from: Path) -> list[Path]:
    """A file stands for itself. A folder gives those below it, less hidden ones and those in `apart_from`."""
    if not path.is_dir():
        return [path]
    own = apart_from.resolve()
    return [
        file
        for file in sorted(path.rglob("*"))
        if file.suffix.lower() in FRAME_SUFFIXES | VIDEO_SUFFIXES
        and not any(map(is_passed_over, file.relative_to(path).parts))
        and (own == path.resolve() or not file.resolve().is_relative_to(own))
        and not file.is_dir()
    ]


def decoded(path: Path, flags: int) -> Array:
    check_readable(path, LIMIT_MB)
    level = cv2.utils.logging.setLogLevel(0)  # a damaged file gets our one line, and not OpenCV's too
    try:
        picture = cv2.imdecode(np.fromfile(path, np.uint8), flags)
    except cv2.error:
        picture = None
    finally:
        cv2.utils.logging.setLogLevel(level)
    if picture is None:
        raise SiteplumeError(f"{path}: is damaged, or is not a picture")
    return picture


def read_picture(path: Path) -> Array:
    """BGR and upright, and halved until it is no larger than a frame."""
    picture = decoded(path, cv2.IMREAD_COLOR)
    scale = 0.5 ** max(math.ceil(math.log2(max(picture.shape) / LONGEST_SIDE_PX)), 0)
    size = [max(round(side * scale), 1) for side in picture.shape[1::-1]]
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
