"""A labelled set made ready for training: the recipe that suits it, and its recordings."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any

from siteplume.classifiers import training
from siteplume.classifiers.adaptation import Adaptation, adapt
from siteplume.classifiers.choices import Choices
from siteplume.classifiers.model import Model, choose_model
from siteplume.datasets.collection import Collection, load_collection
from siteplume.datasets.recordings import Recording, record_all
from siteplume.errors import SiteplumeError, UsageError
from siteplume.features.observer import Observer
from siteplume.files.disk import check_writable, content_digest
from siteplume.timeline import Activity
from siteplume.video.reader import Video

LABELLED = "labelled minutes of"  # in what any model of a user's says that it learned from
# Given a title and a number of steps, it shows a bar, and gives what advances it.
Bar = Callable[[str, float | None], AbstractContextManager[Callable[[], object]]]


def no_bar(title: str, total: float | None) -> AbstractContextManager[Callable[[], object]]:
    return nullcontext(lambda: None)


@dataclass(frozen=True)
class Study:
    collection: Collection
    observer: Observer
    base: Model | None
    recordings: list[Recording]
    warnings: list[str]
    rival: Model | None = None  # the base, or else the bundled model where it can score these recordings

    def fit(self, recordings: Sequence[Recording], seed: int) -> tuple[Model, Adaptation | None]:
        """The model, and how adapting fared where there is a base."""
        minutes = sum(r.duration_s - r.truth.seconds()["unobserved"] for r in recordings) / 60
        trained_on = f"{minutes:.1f} {LABELLED} {self.collection.path.absolute().name}"
        try:
            adaptation = adapt(self.base, recordings, trained_on, seed) if self.base else None
            model = adaptation.model if adaptation else self._from_nothing(recordings, trained_on, seed)
        except SiteplumeError as error:
            raise SiteplumeError(f"{self.collection.path}: {error}") from None
        if model is not self.base:
            videos = {*model.videos, *(content_digest(r.example.video) for r in recordings)}
            model = replace(model, videos=tuple(sorted(videos)))
        return model, adaptation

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


def train(dataset: Path, out: Path, choices: Choices, bar: Bar = no_bar) -> tuple[dict[str, Any], Adaptation | None]:
    """Writes the model, and gives the JSON about it."""
    collection = load_collection(dataset, choices.reading, choices.box, None, choices.kind)
    check_writable(out)
    study = read_videos(collection, choices, bar)
    with bar("Training", None):
        model, adaptation = study.fit(study.recordings, choices.seed)
    model.save(out)
    return {
        "format_version": 1,
        "model": str(out),
        "classes": list(model.classes),
        "trained_on": model.trained_on,
        "adaptation": adaptation and {name: getattr(adaptation, name) for name in adaptation._fields[1:]},
        "warnings": [*study.warnings, *([adaptation.verdict] if adaptation and not adaptation.helped else [])],
    }, adaptation


def read_videos(collection: Collection, choices: Choices, bar: Bar) -> Study:
    model = choices.starting_model()
    template, base = choices.deepened(model.observer), model if choices.base else None
    with bar("Reading videos", len(collection.examples)) as advance:
        study = prepare(collection, template, base, choices.whole_picture, choices.cache, advance, choices.jobs)
    is_alike = study.observer.recipe.model_copy(update={"detects": model.recipe.detects}) == model.recipe
    is_known = all(s.activity in tuple(Activity) for r in study.recordings for s in r.truth)
    return replace(study, rival=model if base or (is_alike and is_known) else None)


def prepare(
    collection: Collection,
    template: Observer,
    base: Model | None = None,
    whole_picture: bool = False,
    cache_dir: Path | None = None,
    advance: Callable[[], object] = lambda: None,
    jobs: int | None = None,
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
    recordings = record_all(collection.examples, observer, cache_dir, advance, jobs)
    for recording in recordings:
        warnings += recording.warnings
        if not isinstance(truth := recording.example.truth, str) and truth.duration_s > recording.duration_s + 1:
            warnings.append(
                f"{recording.example.name}: its labels run to {truth.duration_s:.1f} s, but the video ends at "
                f"{recording.duration_s:.1f} s. Check their units and frame rate."
            )
    return Study(collection, observer, base, recordings, warnings)
