"""What `train` and `evaluate --dataset` share: from flags to a labelled set that has been read."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from siteplume.cli import terminal
from siteplume.errors import UsageError

if TYPE_CHECKING:
    from siteplume.classifiers.study import Study
    from siteplume.datasets.collection import Collection
    from siteplume.features.observer import Observer


class Deep(NamedTuple):
    classifier: str | None
    backbone: str | None
    backbone_weights: Path | None
    device: str

    @property
    def is_chosen(self) -> bool:
        return any(self[:3])


def read_videos(
    collection: "Collection", method: str | None, base: Path | None, whole_picture: bool, cache: Path | None, deep: Deep
) -> "Study":
    from siteplume.classifiers.model import choose_model
    from siteplume.classifiers.study import prepare

    if base and deep.is_chosen:
        raise UsageError("a trained model fixes its classifier and backbone; leave those options out")
    model = choose_model(base, method, "cpu" if deep.is_chosen else deep.device)
    observer = _deepened(model.observer, deep) if deep.is_chosen else model.observer
    with terminal.progress("Reading videos", len(collection.examples)) as advance:
        return prepare(collection, observer, model if base else None, whole_picture, cache, advance)


def _deepened(observer: "Observer", deep: Deep) -> "Observer":
    if deep.classifier not in (None, "svm", "tcn"):
        raise UsageError(f"unknown classifier {deep.classifier!r}; choose from svm, tcn")
    if deep.backbone_weights and not deep.backbone:
        raise UsageError("--backbone-weights needs the name of their --backbone")
    recipe = observer.recipe.model_copy(update={"classifier": deep.classifier or "svm", "backbone": deep.backbone})
    if recipe.is_deep or deep.device != "cpu":
        from siteplume.deep.backbone import fetch
        from siteplume.deep.devices import device_named

        device_named(deep.device)
        observer = replace(
            observer, backbone_weights=fetch(deep.backbone, deep.backbone_weights) if deep.backbone else {}
        )
    return replace(observer, recipe=recipe, device=deep.device)
