"""A trained model, and its file."""

import hashlib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from siteplume.classifiers.decoding import PriorDecoder, Priors
from siteplume.classifiers.interface import Classifier
from siteplume.classifiers.sliding_window import WindowDecoder
from siteplume.classifiers.svm import Svms
from siteplume.classifiers.svm_bank import SvmBank, with_chance
from siteplume.errors import NEWER, SiteplumeError, UsageError
from siteplume.features import windowing
from siteplume.features.observer import Observer, vehicles_archive
from siteplume.features.recipe import DESCRIPTOR_LENGTH, METHODS, Recipe
from siteplume.files.disk import check_readable, content_digest
from siteplume.files.npz import read_archive, write_archive
from siteplume.numerics.arrays import Array
from siteplume.site.kinds import Kind
from siteplume.timeline import RUNNING, Activity
from siteplume.vision.segmenter import STRIDE

FORMAT_VERSION = 2
LIMIT_MB = 1000
MOST_CLASSES = 30  # the decoder's states grow with its square
BUNDLED = Path(__file__).parents[1] / "bundled"


class Header(BaseModel):
    format_version: int = FORMAT_VERSION
    recipe: Recipe
    classes: tuple[str, ...] = Field(min_length=2, max_length=MOST_CLASSES)
    trained_on: str
    videos: tuple[str, ...] = ()
    vehicles: "Header | None" = None


@dataclass(frozen=True)
class Model:
    observer: Observer
    classes: tuple[str, ...]
    trained_on: str
    codebooks: Array  # [book, word, descriptor]
    classifier: Classifier
    priors: Priors
    vehicles: "Model | None" = None  # where it is not the bundled one
    videos: tuple[str, ...] = ()  # a digest of the content of each of a user's videos that it learned from

    @property
    def recipe(self) -> Recipe:
        return self.observer.recipe

    @property
    def for_vehicles(self) -> "Model":
        """For every machine but an excavator."""
        return self if self.recipe.subject == "vehicles" else self.vehicles or _bundled_for_vehicles()

    def has_learned_from(self, video: Path) -> bool:
        """Under any name. A copy that was cut or encoded again is not known."""
        return bool(self.videos) and content_digest(video) in self.videos

    def with_vehicles(self, vehicles: "Model") -> "Model":
        return replace(self, observer=replace(self.observer, vehicles=vehicles.observer), vehicles=vehicles)

    def scores(self, rows: Array, centres: Array) -> Array:
        """The probability of each class in the windows at `centres`, from encoded frames."""
        scores = self.classifier.scores(rows, centres)
        if self.recipe.subject == "vehicles":
            scores = scores * (_possible(self.classes)[windowing.kinds(rows, centres, self.recipe)] + 1e-9)
            scores /= scores.sum(axis=1, keepdims=True)
        if self.recipe.joints and (idling := idling_class(self.classes)) is not None:
            floor = 0.98 * windowing.stillness(rows, centres, self.recipe)
            return with_chance(scores, idling, np.maximum(scores[:, idling], floor))
        return scores

    def decoder(self) -> PriorDecoder | WindowDecoder:
        return (PriorDecoder if self.recipe.decoder == "priors" else WindowDecoder)(self.priors, self.recipe.rate_hz)

    def digest(self) -> str:
        header, arrays = self._contents()
        return hashlib.sha256(b"".join([ascii(header).encode(), *(a.tobytes() for a in arrays.values())])).hexdigest()

    def save(self, path: Path) -> None:
        write_archive(path, *self._contents())

    def _contents(self) -> tuple[dict[str, Any], dict[str, Array]]:
        header = Header(recipe=self.recipe, classes=self.classes, trained_on=self.trained_on, videos=self.videos)
        groups = {"priors": self.priors._asdict(), **self.classifier.arrays(), **self.observer.arrays()}
        arrays = {f"{group}/{name}": array for group, members in groups.items() for name, array in members.items()}
        fields = header.model_dump(exclude={"vehicles"})
        if self.vehicles:
            fields["vehicles"], theirs = self.vehicles._contents()
            arrays |= {f"vehicles/{name}": array for name, array in theirs.items()}
        return fields, {"codebooks": self.codebooks, **arrays}


@cache
def _bundled(method: str) -> Model:
    return load_model(BUNDLED / f"{method}.npz")


@cache
def _bundled_for_vehicles() -> Model:
    fields, arrays = vehicles_archive()
    return _assemble(Header.model_validate(fields), arrays, "cpu")


def _possible(classes: tuple[str, ...]) -> Array:
    """[kind, class]. A user's own classes are open to every kind."""
    return np.array([[c in kind.activities or c not in RUNNING for c in classes] for kind in Kind])


def idling_class(classes: tuple[str, ...]) -> int | None:
    return classes.index(Activity.IDLING) if Activity.IDLING in classes else None


def load_model(path: Path, device: str = "cpu") -> Model:
    check_readable(path, LIMIT_MB)
    try:
        fields, arrays = read_archive(path, LIMIT_MB)
        if fields["format_version"] > FORMAT_VERSION:
            raise SiteplumeError(f"{path}: {NEWER}")
        return _assemble(Header.model_validate(fields), arrays, device)
    except UsageError:
        raise
    except (ValidationError, IndexError, KeyError, TypeError, RuntimeError):
        raise SiteplumeError(f"{path}: not a siteplume model: parts of it are missing or wrong") from None
    except ValueError as error:
        raise SiteplumeError(f"{path}: not a siteplume model: {str(error).splitlines()[0][:80]}") from None


def is_bundled(path: Path | None) -> bool:
    """Whether it stands for the bundled model, as the word `bundled` does unless a file has that name."""
    return path is None or (path == Path("bundled") and not path.is_file())


def choose_model(path: Path | None, method: str | None, device: str = "cpu") -> Model:
    """A user's model, or the bundled one for a method."""
    if is_bundled(path):
        path = None
    if path is not None and method is not None:
        raise UsageError("a model file fixes its own method; give --model or --method, not both")
    if method is not None and method not in METHODS:
        raise UsageError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    model = load_model(path, device) if path else _bundled(method or "default")
    if device != "cpu" and not model.recipe.is_deep:
        raise UsageError("--device is for a model with a backbone or a TCN; any other runs on the CPU")
    return model


def _assemble(header: Header, arrays: dict[str, Array], device: str) -> Model:
    def group(name: str) -> dict[str, Array]:
        return {key.partition("/")[2]: array for key, array in arrays.items() if key.startswith(f"{name}/")}

    observer = Observer(header.recipe, group("segmenter"), group("backbone"), device, group("encoder"))
    classifier: Classifier
    if header.recipe.classifier == "tcn":
        from siteplume.deep.tcn import Tcn

        classifier = Tcn(header.recipe, group("tcn"), device)
    else:
        effort = Svms(**group("effort")) if group("effort") else None
        classifier = SvmBank(
            header.recipe, Svms(**group("svms")), effort, idling_class(header.classes), observer.encoder
        )
    priors = Priors(**group("priors"))
    model = Model(
        observer, header.classes, header.trained_on, arrays["codebooks"], classifier, priors, None, header.videos
    )
    _try_out(model)
    return model.with_vehicles(_assemble(header.vehicles, group("vehicles"), "cpu")) if header.vehicles else model


def _try_out(model: Model) -> None:
    """Run every stage once, so that arrays which do not fit together fail now and not an hour into a video."""
    recipe, observer = model.recipe, model.observer
    if model.codebooks.shape != (recipe.books, recipe.words, DESCRIPTOR_LENGTH):
        raise ValueError("its codebook does not fit its recipe")
    length = windowing.row_length(recipe)
    decoder = model.decoder()
    decided = np.vstack([decoder.push(model.scores(np.zeros((1, length), np.float32), np.arange(1))), decoder.finish()])
    if decided.shape != (1, len(model.classes)) or not np.isfinite(decided).all():
        raise ValueError("its scores do not fit its classes")
    if observer.segmenter:
        observer.segmenter(np.zeros((STRIDE, STRIDE, 3), np.uint8))
