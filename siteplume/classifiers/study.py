"""A labelled set made ready for training: the recipe that suits it, and its recordings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from siteplume.classifiers import training
from siteplume.classifiers.adaptation import Adaptation, adapt
from siteplume.classifiers.model import Model, choose_model
from siteplume.datasets.collection import Collection
from siteplume.datasets.recordings import Recording, record_all
from siteplume.errors import SiteplumeError, UsageError
from siteplume.features.observer import Observer
from siteplume.timeline import Activity
from siteplume.video.reader import Video


@dataclass(frozen=True)
class Study:
    collection: Collection
    observer: Observer
    base: Model | None
    recordings: list[Recording]
    warnings: list[str]

    def fit(self, recordings: Sequence[Recording], seed: int) -> tuple[Model, Adaptation | None]:
        """The model, and how adapting fared where there is a base."""
        minutes = sum(r.duration_s - r.truth.seconds()["unobserved"] for r in recordings) / 60
        trained_on = f"{minutes:.1f} labelled minutes of {self.collection.path.absolute().name}"
        try:
            if self.base:
                adaptation = adapt(self.base, recordings, trained_on, seed)
                return adaptation.model, adaptation
            return self._from_nothing(recordings, trained_on, seed), None
        except SiteplumeError as error:
            raise SiteplumeError(f"{self.collection.path}: {error}") from None

    def _from_nothing(self, recordings: Sequence[Recording], trained_on: str, seed: int) -> Model:
        """What the labels do not cover, excavators or the other kinds, is left to the bundled model."""
        own, vehicles = training.by_subject(recordings)
        observer = self.observer
        if not vehicles and 2 * sum(r.is_recognised for r in own) < len(own):
            observer = replace(observer, recipe=observer.recipe.model_copy(update={"subject": "any"}))
        model = training.fit(own, observer, trained_on, seed) if own or not vehicles else choose_model(None, None)
        if not vehicles:
            return model
        model = model if own else replace(model, trained_on=f"{trained_on}; for excavators, {model.trained_on}")
        return model.with_vehicles(training.fit(vehicles, observer.for_vehicles, trained_on, seed))


def prepare(
    collection: Collection,
    template: Observer,
    base: Model | None = None,
    whole_picture: bool = False,
    cache_dir: Path | None = None,
    advance: Callable[[], object] = lambda: None,
) -> Study:
    """`template` gives the recipe and the fixed networks. With a `base` to start from, it is that model's own."""
    if base and whole_picture:
        raise UsageError("a trained model fixes what is watched; leave out --whole-picture")
    recipe, warnings = template.recipe, list(collection.warnings)
    if base is None:
        # Classes that no excavator performs tell that there is none to follow.
        if collection.is_clips and (whole_picture or not any(e.truth in tuple(Activity) for e in collection.examples)):
            recipe = recipe.for_clips(median(Video(e.video, e.fps).duration_s for e in collection.examples) or 5)
            warnings += (
                []
                if whole_picture
                else ["No class is an excavator's activity, so the whole picture of each clip is used."]
            )
        elif whole_picture:
            recipe = recipe.model_copy(update={"follow": False, "joints": False, "kinematics": False})
        # The subject of a user's own model need not be a machine.
        recipe = recipe.model_copy(update={"detects": False})
    observer = replace(template, recipe=recipe)
    recordings = record_all(collection.examples, observer, cache_dir, advance)
    for recording in recordings:
        warnings += recording.warnings
        if not isinstance(truth := recording.example.truth, str) and truth.duration_s > recording.duration_s + 1:
            warnings.append(
                f"{recording.example.name}: its labels run to {truth.duration_s:.1f} s, but the video ends at "
                f"{recording.duration_s:.1f} s. Check their units and frame rate."
            )
    return Study(collection, observer, base, recordings, warnings)
