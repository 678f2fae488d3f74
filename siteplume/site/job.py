"""What to watch in one camera's picture, and how to count it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from siteplume.emissions_bridge.rates import Rates
from siteplume.errors import UsageError
from siteplume.numerics.boxes import Box
from siteplume.record.parking import Parking
from siteplume.site.kinds import Kind
from siteplume.site.layout import Ground
from siteplume.site.outline import Outline
from siteplume.site.presentation import Presentation


@dataclass(frozen=True)
class Target:
    name: str
    rates: Rates
    box: Box | None = None  # in the first frame; without one the machine is looked for
    bucket_m3: float | None = None
    kind: Kind = Kind.EXCAVATOR
    fleet: str = ""  # whose machines it stands for, one after another
    is_unnamed: bool = False  # by the user, so that another camera's machine of this name is another machine

    def __post_init__(self) -> None:
        if self.bucket_m3 is not None and not 0 < self.bucket_m3 <= 100:
            raise UsageError(f"bucket of {self.bucket_m3:g} m³: give a size above 0 and at most 100")


@dataclass(frozen=True)
class Fleet:
    """Any number of machines of one kind, with one set of rates and no boxes."""

    each: Target  # what they have in common. They are numbered after its name

    def member(self, number: int) -> Target:
        return replace(self.each, name=f"{self.each.name} {number}")


class View(NamedTuple):
    """The part of a job that the reading of a video depends on."""

    boxes: tuple[Box, ...] = ()
    masks: tuple[Box, ...] = ()
    roams: bool = False  # the boxes say where the machines usually stand, not where they are now
    keep_boxes: bool = False  # note where each machine is at every tick, for drawing
    kinds: tuple[Kind, ...] = (Kind.EXCAVATOR,)  # to look for: one for all, or one for each box
    pictures: bool = True  # keep some, to show what was seen
    fleet: tuple[Kind, ...] = ()  # every other machine of these kinds is followed too, numbered after the boxes
    is_all_fleet: bool = False  # no one machine is looked for
    outline: Outline = ()  # of the site
    ground: Ground = ()
    landmarks: bytes = b""  # of the picture that the ground points were set in
    is_thrifty: bool = True  # it dozes while nothing changes, and decodes no more than it must

    @property
    def scouts(self) -> bool:
        """For one machine that has no box."""
        return not self.boxes and not self.is_all_fleet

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
    fleets: tuple[Fleet, ...] = ()  # each of another kind
    finds_causes: bool = False  # trucks are followed though they are not counted
    outline: Outline = ()
    ground: Ground = ()
    landmarks: bytes = field(default=b"", repr=False)
    site_path: Path | None = None  # beside which the landmarks are kept

    @property
    def view(self) -> View:
        boxes = tuple(target.box for target in self.targets if target.box)
        wanted = {fleet.each.kind for fleet in self.fleets} | ({Kind.TRUCK} if self.finds_causes else set())
        return View(
            boxes,
            self.masks,
            self.roams,
            kinds=tuple(target.kind for target in self.targets or [self.fleets[0].each]),
            pictures=self.presentation.pictures,
            fleet=tuple(kind for kind in Kind if kind in wanted),
            is_all_fleet=not self.targets,
            outline=self.outline,
            ground=self.ground,
            landmarks=self.landmarks,
        )

    @property
    def rated(self) -> list[Target]:
        """The machines, and one for each fleet."""
        return [*self.targets, *(fleet.each for fleet in self.fleets)]

    def with_all(self, rates: Callable[[Kind], Rates]) -> "Job":
        """With a fleet for every kind that has none. Only trucks are taken to come and go."""
        fleets = {fleet.each.kind: fleet for fleet in self.fleets}
        for kind in (kind for kind in Kind if kind not in fleets):
            has_named = any(target.kind is kind for target in self.targets)
            name = ("unlisted " if self.is_from_site else "other " * has_named) + kind.noun.split()[0]
            fleets[kind] = Fleet(
                Target(name, rates(kind), kind=kind, fleet=f"{name}s" * (kind is Kind.TRUCK), is_unnamed=True)
            )
        return replace(self, fleets=tuple(fleets[kind] for kind in Kind))
