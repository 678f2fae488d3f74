"""The kinds of machine that a camera tells apart."""

import re
from collections.abc import Collection
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from siteplume.timeline import RUNNING

if TYPE_CHECKING:
    from siteplume.emissions_bridge.fuel_keys import FuelKeys
    from siteplume.emissions_bridge.rates import Rates
    from siteplume.emissions_bridge.sources import RateChoice


class Kind(StrEnum):
    """In the order of the detector's outputs."""

    EXCAVATOR = "excavator"
    LOADER = "loader"
    TRUCK = "truck"
    OTHER = "other"

    @property
    def noun(self) -> str:
        return "machine of another kind" if self is Kind.OTHER else self.value

    @property
    def activities(self) -> tuple[str, ...]:
        lacks = {Kind.LOADER: ("swinging",), Kind.TRUCK: ("digging", "swinging"), Kind.OTHER: ("swinging", "dumping")}
        return tuple(activity for activity in RUNNING if activity not in lacks.get(self, ()))

    @property
    def with_article(self) -> str:
        return f"{'an' if self is Kind.EXCAVATOR else 'a'} {self.noun}"


_WORDS = {
    Kind.EXCAVATOR: "excavator digger",
    Kind.LOADER: "loader skid",
    Kind.TRUCK: "truck tipper lorry dumper hauler",
    Kind.OTHER: "dozer bulldozer roller compactor grader",
}
_BY_TYPE = {
    "excavator": Kind.EXCAVATOR,
    "rubber_tire_loader": Kind.LOADER,
    "skid_steer": Kind.LOADER,
    "off_highway_truck": Kind.TRUCK,
    "dumper_tender": Kind.TRUCK,
}


def kind_of(choice: "RateChoice", otherwise: Kind = Kind.EXCAVATOR) -> Kind:
    """The kind that these rates are for, if they name a type."""
    return _BY_TYPE.get(choice.machine_type, Kind.OTHER) if choice.machine_type else otherwise


def kind_named(name: str) -> Kind | None:
    """Of a track such as `Truck 2` or `CAT dozer`. None where it names no kind, or several."""
    words = set(re.findall(r"[a-z]+", name.lower()))
    kinds = [kind for kind, own in _WORDS.items() if any({word, f"{word}s"} & words for word in own.split())]
    return Kind.OTHER if "backhoe" in words else kinds[0] if len(kinds) == 1 else None


def in_words(kinds: Collection[Kind]) -> str:
    return " and ".join(", ".join(kind.with_article for kind in Kind if kind in kinds).rsplit(", ", 1))


def rates_for(choice: "RateChoice", kind: Kind, folder: Path = Path(), for_one_timeline: bool = False) -> "Rates":
    """Typical ones where only the kind is known. An excavator of which nothing is said has the default machine's."""
    is_bare = not choice.model_copy(update={"type": None}).has_rates
    if is_bare and (choice.type or kind is not Kind.EXCAVATOR):
        return typical_rates(kind, choice)
    return choice.resolve(folder, for_one_timeline)


def typical_rates(kind: Kind, fuel: "FuelKeys | None" = None) -> "Rates":
    """Assumed rates, with a wide interval. `fuel` is a site or a choice, which may say what is burned."""
    from siteplume.emissions_bridge.typical import typical

    return typical(kind, fuel)
