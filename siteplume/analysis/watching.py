"""What reading a video and reading a camera share."""

from siteplume.numerics.spans import Span, united
from siteplume.site.job import View
from siteplume.site.outline import stands_within
from siteplume.vision.track import TrackState


def on_site(states: dict[int, TrackState], view: View) -> dict[int, TrackState]:
    """A machine that has a box is the user's wherever it goes."""
    if not view.outline:
        return states
    return {n: state for n, state in states.items() if n < len(view.boxes) or stands_within(state.box, view.outline)}


def note_watched(watched: list[Span], tick: int, rate_hz: float, fault: str | None) -> None:
    """Adds a frame to the time in which the camera had a picture, unless it was blank or frozen."""
    if not fault:
        watched[-1:] = united([*watched[-1:], (tick / rate_hz, (tick + 1) / rate_hz)])
