"""What a camera's process tells the monitor, about once a second. Times are UTC seconds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from siteplume.numerics.boxes import Box
from siteplume.record.marks import Mark
from siteplume.record.pictures import Picture
from siteplume.site.job import Job, Target
from siteplume.site.kinds import Kind
from siteplume.site.layout import Place
from siteplume.timeline import Segment

State = Literal["connecting", "watching", "blank", "frozen", "down"]


class Health(NamedTuple):
    state: State = "connecting"
    detail: str = ""
    last_frame_s: float | None = None
    frames: int = 0  # analysed
    dropped: int = 0  # decoded, and left out because analysis was behind
    damaged: int = 0
    breaks: int = 0


class MachineUpdate(NamedTuple):
    """Of one machine."""

    decided: list[Segment]
    guessed: list[Segment]  # what follows those; the next update replaces them
    box: Box | None
    cautions: list[str]
    clarity: float = 1.0
    pictures: Sequence[Picture] = ()  # to keep, of idle and doubtful stretches
    marks: tuple[float, list[Mark]] | None = None  # and from when they replace earlier ones
    member: tuple[Kind, int] | None = None  # of which fleet. Members follow the job's machines
    places: tuple[float, list[Place]] | None = None  # as with marks


class Timing(NamedTuple):
    """What holds for all the machines of one camera."""

    void_from_s: float | None = None  # the picture turns out to have been frozen since then
    delay_s: float = 0.0  # by which its protocol holds frames back
    held_s: float = 0.0  # the most by which the next may be later still, while it dozes


@dataclass(frozen=True)
class CameraUpdate:
    health: Health
    machines: list[MachineUpdate] = field(default_factory=list)
    timing: Timing = field(default_factory=Timing)
    picture: bytes | None = None  # JPEG


def targets_of(job: Job, updates: Sequence[MachineUpdate]) -> list[Target]:
    """Whose each update is."""
    fleets = {fleet.each.kind: fleet for fleet in job.fleets}
    return [*job.targets, *(fleets[u.member[0]].member(u.member[1]) for u in updates if u.member)]
