"""Footage that lies outside what the method can judge."""

from collections import Counter
from collections.abc import Collection

import cv2

from siteplume.files.table_options import counted
from siteplume.numerics.arrays import Array
from siteplume.site.kinds import Kind, in_words
from siteplume.video.frames import Frame
from siteplume.vision.track import TrackState

SMALLEST_BODY_PX = 16  # half of what the segmenter is used to
DARKEST = 35  # mean grey level
CLARITY_STEP = 0.15  # smaller changes would split segments, and choose no better
WARN_SHARE = 0.25  # of the time seen

STRAYED = "it was not in its box, so the nearest machine of its kind was watched; check the picture"
_WARNINGS = {
    "unrecognised": (
        "no {kind} was recognised in the box {share} of the time, so all motion in the box was taken for its work. "
        "Check the box; for another kind of machine, train a model on your own labels"
    ),
    "small": "the machine is too small in the picture {share} of the time, and slow work may pass for idling",
    "cropped": "the machine is cropped by the edge of the picture {share} of the time, and activities may be confused",
    "swept": "the camera moves fast {share} of the time, and idling may be taken for work, or work for idling",
    "dark": "the picture is too dark {share} of the time, and activities are unreliable",
}


def is_dark(picture: Array) -> bool:
    return sum(cv2.mean(picture[::8])) / 3 < DARKEST


def absence(wanted: Kind, seen: Collection[Kind]) -> str:
    """Why nothing is counted."""
    if wanted in seen:
        return f"no {wanted.noun} could be followed as this machine"
    return f"no {wanted.noun} was seen" + (f", only {in_words(seen)}" if seen else "")


def drove_through(trucks: int, when: str) -> str:
    return (
        f"{counted(trucks, 'truck')} drove through without stopping or tipping{when}. That is taken for road traffic, "
        "and not counted. To count it, give the site's outline"
    )


def faults(frame: Frame, state: TrackState) -> Counter[str]:
    """One state's tally. Tallies add up."""
    return Counter(
        seen=1,
        unrecognised=int(not state.recognised),
        small=int(state.size_px is not None and state.size_px < SMALLEST_BODY_PX),
        cropped=int(state.cropped),
        swept=int(state.is_swept),
        dark=int(is_dark(frame.picture)),
    )


def clarity(state: TrackState, tally: Counter[str]) -> float:
    """From 0 to 1, given the state's `faults`. It chooses between cameras that see one machine."""
    size = 1.0 if state.size_px is None else min(state.size_px / (2 * SMALLEST_BODY_PX), 1.0)
    return round(size * 0.5 ** (tally["cropped"] + tally["dark"] + 2 * tally["unrecognised"]), 2)


def note_clarity(steps: list[tuple[float, float]], time_s: float, value: float) -> None:
    if not steps or abs(value - steps[-1][1]) > CLARITY_STEP * max(value, steps[-1][1]):
        steps.append((time_s, value))


def cautions(tally: Counter[str], kind: Kind) -> list[str]:
    shares = {fault: tally[fault] / max(tally["seen"], 1) for fault in _WARNINGS}
    return [_WARNINGS[fault].format(share=f"{s:.0%}", kind=kind.noun) for fault, s in shares.items() if s > WARN_SHARE]
