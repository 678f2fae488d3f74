"""What `train` and `evaluate --dataset` were asked, from flags or from Python."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pydantic import Field

from siteplume.classifiers.model import Model, choose_model
from siteplume.datasets.labels import LabelKeys
from siteplume.errors import UsageError
from siteplume.features.observer import Observer
from siteplume.site.kinds import Kind


class Choices(LabelKeys):
    base: Path | None = None
    method: str | None = None
    box: str | Sequence[float] | None = None
    kind: Kind | None = None
    whole_picture: bool = False
    cache: Path | None = None
    classifier: str | None = None
    backbone: str | None = None
    backbone_weights: Path | None = None
    device: str = "cpu"
    seed: int = Field(default=0, ge=0, le=2**31)
    jobs: int | None = Field(default=None, ge=1)  # processes that read videos; one for each core

    @property
    def is_deep(self) -> bool:
        return bool(self.classifier or self.backbone or self.backbone_weights)

    def starting_model(self) -> Model:
        """The one to adapt, or else the bundled one whose method is followed."""
        if self.base and self.is_deep:
            raise UsageError("a trained model fixes its classifier and backbone; leave those options out")
        return choose_model(self.base, self.method, "cpu" if self.is_deep else self.device)

    def deepened(self, observer: Observer) -> Observer:
        if not self.is_deep:
            return observer
        if self.classifier not in (None, "svm", "tcn"):
            raise UsageError(f"unknown classifier {self.classifier!r}; choose from svm, tcn")
        if self.backbone_weights and not self.backbone:
            raise UsageError("--backbone-weights needs the name of their --backbone")
        recipe = observer.recipe.model_copy(update={"classifier": self.classifier or "svm", "backbone": self.backbone})
        if recipe.is_deep or self.device != "cpu":
            from siteplume.deep.backbone import fetch
            from siteplume.deep.devices import device_named

            device_named(self.device)
            weights = fetch(self.backbone, self.backbone_weights) if self.backbone else {}
            observer = replace(observer, backbone_weights=weights)
        return replace(observer, recipe=recipe, device=self.device)
