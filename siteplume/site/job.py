"""What to watch in one camera's picture, and how to count it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from siteplume.emissions_bridge.rates import Rates
from siteplume.errors import UsageError
from siteplume.numerics.boxes import Box
from siteplume.record.parking import Parking
from siteplume.site.kinds import Kind
from siteplume.site.presentation import Presentation


@dataclass(frozen=True)
class Target:
    name: str
    rates: Rates
    box: Box | None = None  # in the first frame; without one the machine is looked for
    bucket_m3: float | None = None
    kind: Kind = Kind.EXCAVATOR

    def __post_init__(self) -> None:
        if self.bucket_m3 is not None and not 0 < self.bucket_m3 <= 100:
            raise UsageError(f"bucket of {self.bucket_m3:g} m³: give a size above 0 and at most 100")


class View(NamedTuple):
    """The part of a job that the reading of a video depends on."""

    boxes: tuple[Box, ...] = ()
    masks: tuple[Box, ...] = ()
    roams: bool = False  # the boxes say where the machines usually stand, not where they are now
    keep_boxes: bool = False  # note where each machine is at every tick, for drawing
    kinds: tuple[Kind, ...] = (Kind.EXCAVATOR,)  # to look for: one for all, or one for each box
    pictures: bool = True  # keep some, to show what was seen
    fleet: tuple[Kind, ...] = ()  # every other machine of these kinds is followed too, numbered after the boxes

    def kind_of(self, number: int) -> Kind:
        return self.kinds[min(number, len(self.kinds) - 1)]


@dataclass(frozen=True)
class Job:
    targets: tuple[Target, ...]
    masks: tuple[Box, ...] = ()
    parking: Parking = field(default_factory=Parking)
    roams: bool = False
    camera: str | None = None
    is_from_site: bool = False  # so that a name stands for the same machine on every camera
    presentation: Presentation = field(default_factory=Presentation)

    @property
    def view(self) -> View:
        boxes = tuple(target.box for target in self.targets if target.box)
        kinds = tuple(target.kind for target in self.targets)
        return View(boxes, self.masks, self.roams, kinds=kinds, pictures=self.presentation.pictures)
