"""What is in view in a snapshot, or at the start of a video, and whether the view is good enough."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from siteplume.analysis import quality
from siteplume.errors import SiteplumeError
from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.site.kinds import Kind
from siteplume.video.folders import FRAME_SUFFIXES
from siteplume.video.frames import Frame
from siteplume.video.pictures import read_picture
from siteplume.video.reader import Video
from siteplume.vision.bodies import guess_from
from siteplume.vision.detector import SURE, Detection, bundled_detector
from siteplume.vision.identity import Evidence
from siteplume.vision.windows import Image, unmasked

LOOKS, RATE_HZ = 12, 5  # a video is read as analysis reads it, and looked at once a second


class Survey(NamedTuple):
    picture: Array
    time_s: float | None  # of that picture, in a video
    machines: list[Detection]
    warnings: list[str]

    def to_dict(self, source: Path, picture: Path | None) -> dict[str, Any]:
        """`picture` is where the one with the boxes was saved."""
        machines = [
            {"kind": d.kind.value, "box": [round(x, 3) for x in d.box], "score": round(d.score, 3)}
            for d in self.machines
        ]
        facts = {
            "source": str(source),
            "time_s": self.time_s,
            "machines": machines,
            "picture": picture and str(picture),
        }
        return {"format_version": 1, "warnings": self.warnings, **facts}


def survey(path: Path, masks: Sequence[Box] = (), fps: float | None = None) -> Survey:
    if path.suffix.lower() in FRAME_SUFFIXES:
        frame = Frame(0, 0.0, read_picture(path))
        machines = [d for d in _detected(frame, masks) if d.score >= SURE]
        return Survey(frame.picture, None, machines, _cautions(frame.picture, machines))
    video = Video(path, fps)
    with closing(video.frames(RATE_HZ)) as frames:
        seen = survey_frames(frames, masks, path)
    return seen._replace(warnings=[*video.warnings, *seen.warnings])


def survey_frames(frames: Iterable[Frame], masks: Sequence[Box], source: object) -> Survey:
    looks = [(frame, _detected(frame, masks)) for frame in islice(frames, 0, LOOKS * RATE_HZ, RATE_HZ)]
    if not looks:
        raise SiteplumeError(f"{source}: holds no frames")
    frame, machines = max(_agreed(looks), key=lambda look: len(look[1]))
    return Survey(frame.picture, frame.time_s, machines, _cautions(frame.picture, machines))


def _detected(frame: Frame, masks: Sequence[Box]) -> list[Detection]:
    return bundled_detector()(Image(frame, unmasked(frame.picture.shape, masks)))


def _agreed(looks: list[tuple[Frame, list[Detection]]]) -> list[tuple[Frame, list[Detection]]]:
    """Each look's detections that the others prove, with the kind that they all vote for."""
    latest: list[tuple[Box, Evidence]] = []
    chains = []
    for frame, detections in looks:
        chain, free = [], list(latest)
        latest = []
        for detection in detections:
            before = max(free, key=lambda item: item[0].overlap(detection.box), default=None)
            evidence = Evidence()
            if before and before[0].overlap(detection.box) > 0.25:
                free, evidence = [item for item in free if item is not before], before[1]
            evidence.add(detection)
            latest.append((detection.box, evidence))
            chain.append((detection, evidence))
        for _, evidence in free:
            evidence.add(None)
        latest += [item for item in free if item[1].misses < 3]
        chains.append((frame, chain))
    is_brief = len(looks) < 3  # too few to add up, so each stands as a snapshot does
    return [
        (
            frame,
            [
                d._replace(kinds=e.votes / e.votes.sum())
                for d, e in chain
                if e.is_proven or (is_brief and d.score >= SURE)
            ],
        )
        for frame, chain in chains
    ]


def _cautions(picture: Array, machines: list[Detection]) -> list[str]:
    cautions = ["The picture is too dark to rely on."] * quality.is_dark(picture)
    are_trucks = all(machine.kind is Kind.TRUCK for machine in machines)
    for machine in machines:
        if guess_from(machine.box, picture.shape[:2]).size < quality.SMALLEST_BODY_PX:
            cautions.append(f"The {machine.kind.noun} is too small to judge its work. Move closer or zoom in.")
        # Trucks come and go by the edge, so a view is judged by the machines that stay.
        if not machine.box.is_inside and (machine.kind is not Kind.TRUCK or are_trucks):
            cautions.append(f"The {machine.kind.noun} is cut off by the edge of the picture.")
    return list(dict.fromkeys(cautions))
