"""Ground points that were typed into a site file are taken to be those of the first picture analysed with them."""

from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice

from siteplume.analysis.landmark_file import LandmarkFile
from siteplume.analysis.landmarks import Landmarks
from siteplume.batch.inputs import Item
from siteplume.errors import SiteplumeError
from siteplume.video.reader import Video

LOOKS = 5  # at each video, a second apart, since it may open with a black picture


def with_landmarks(items: Sequence[Item]) -> tuple[list[Item], list[str]]:
    """Each with its camera's, and warnings. Those that are new are kept for later days."""
    files, packed, warnings = [LandmarkFile.of(item.job) for item in items], dict[LandmarkFile | None, bytes](), []
    for file, item in sorted(zip(files, items, strict=True), key=lambda each: each[1].start_s or 0):
        if not file or file in packed:
            continue
        if not (found := file.read()) and (found := _first_in(item)):
            warnings.append(
                f"The ground points of the camera {item.job.camera} are taken to fit {item.path.name}. If the camera "
                "pointed elsewhere then, set them again in siteplume setup."
            )
            try:
                file.write(found)
            except SiteplumeError as error:
                warnings.append(f"{error}. So a later run will not notice if the camera has moved.")
        packed |= {file: found.packed()} if found else {}
    jobs = (replace(item.job, landmarks=packed.get(file, b"")) for file, item in zip(files, items, strict=True))
    return [replace(item, job=job) for item, job in zip(items, jobs, strict=True)], warnings


def _first_in(item: Item) -> Landmarks | None:
    with suppress(SiteplumeError), closing(Video(item.path, item.fps).frames(1)) as frames:
        return next(filter(None, (Landmarks.of(frame.picture) for frame in islice(frames, LOOKS))), None)
    return None
