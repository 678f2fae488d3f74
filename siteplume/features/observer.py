"""The stages that a model's training does not change: what it watches, and what it measures there."""

from dataclasses import dataclass, field, fields
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from siteplume.errors import UsageError
from siteplume.features.encoder import Encoder
from siteplume.features.observation import Observation, observe
from siteplume.features.recipe import VEHICLES, Recipe
from siteplume.files.npz import read_archive
from siteplume.numerics.arrays import Array
from siteplume.site.job import View
from siteplume.site.kinds import Kind
from siteplume.vision.crops import Crop
from siteplume.vision.segmenter import Segmenter
from siteplume.vision.tracker import Tracker
from siteplume.vision.unet import UNet

if TYPE_CHECKING:
    from siteplume.deep.backbone import Backbone

VEHICLES_FILE = Path(__file__).parents[1] / "bundled" / "vehicles.npz"


@dataclass(frozen=True)
class Observer:
    recipe: Recipe
    segmenter_weights: dict[str, Array] = field(default_factory=dict)
    backbone_weights: dict[str, Array] = field(default_factory=dict)
    device: str = "cpu"
    encoder_weights: dict[str, Array] = field(default_factory=dict)
    vehicles: "Observer | None" = None  # where it is not the bundled one

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """Another process gets the arrays, and builds its own networks."""
        return Observer, tuple(getattr(self, each.name) for each in fields(self))

    def arrays(self) -> dict[str, dict[str, Array]]:
        return {
            "segmenter": self.segmenter_weights if self.recipe.follow else {},
            "backbone": self.backbone_weights,
            "encoder": self.encoder_weights if self.recipe.kinematics else {},
        }

    @cached_property
    def encoder(self) -> Encoder | None:
        return Encoder(self.encoder_weights["graph"]) if self.recipe.kinematics else None

    @cached_property
    def segmenter(self) -> Segmenter | None:
        if not self.recipe.follow:
            return None
        return (Segmenter if "graph" in self.segmenter_weights else UNet)(self.segmenter_weights)

    @cached_property
    def backbone(self) -> "Backbone | None":
        if self.recipe.backbone is None:
            return None
        from siteplume.deep.backbone import Backbone

        return Backbone(self.recipe.backbone, self.backbone_weights, self.device)

    @property
    def for_vehicles(self) -> "Observer":
        return self if self.recipe.subject == "vehicles" else self.vehicles or _bundled_for_vehicles()

    def tracker(self, view: View, is_labelled: bool = False) -> Tracker:
        """Labels say that their subject is in the picture."""
        if view.fleet and (not self.recipe.follow or self.recipe.rate_hz != VEHICLES.rate_hz):
            raise UsageError("this model watches a fixed box or the whole picture, so it cannot follow a fleet")
        is_general = self.recipe.subject == "any" or not self.recipe.follow
        if is_general and view.boxes:
            view = view._replace(kinds=(Kind.EXCAVATOR,))
        kinds = {*view.fleet, *view.kinds} - {Kind.EXCAVATOR, *view.kinds * is_general}
        vehicles = {kind: segmenter for kind in kinds if (segmenter := self.for_vehicles.segmenter)}
        return Tracker(self.segmenter, vehicles, view, self.recipe.rate_hz, self.recipe.detects and not is_labelled)


class TrackObserver:
    """Of one machine. The last observation serves again between the recipe's strides, and while the tracker dozes."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self._last: tuple[int, Crop, Observation] | None = None

    def __call__(self, tick: int, crop: Crop) -> Observation:
        own = self._observer.for_vehicles if crop.is_vehicle else self._observer
        if self._last and self._last[0] == tick - 1 and (tick % own.recipe.stride or crop is self._last[1]):
            _, crop, observation = self._last
        else:
            observation = observe(crop, own.recipe)
            observation = observation._replace(looks=own.backbone(crop)) if own.backbone else observation
        self._last = tick, crop, observation
        return observation


@cache
def vehicles_archive() -> tuple[dict[str, Any], dict[str, Array]]:
    return read_archive(VEHICLES_FILE, 100)


@cache
def _bundled_for_vehicles() -> Observer:
    arrays = vehicles_archive()[1]
    return Observer(VEHICLES, {"graph": arrays["segmenter/graph"]}, encoder_weights={"graph": arrays["encoder/graph"]})
