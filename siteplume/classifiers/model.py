"""A trained model, and its file."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from siteplume.archives import read_archive, write_archive
from siteplume.arrays import Array
from siteplume.classifiers.decoding import PriorDecoder, Priors
from siteplume.classifiers.sliding_window import WindowDecoder
from siteplume.classifiers.svm import Svms
from siteplume.errors import SiteplumeError, UsageError
from siteplume.features import joints, observation, windowing
from siteplume.features.recipe import METHODS, Recipe
from siteplume.files import check_readable
from siteplume.timeline import Activity
from siteplume.vision.segmenter import STRIDE, Segmenter

FORMAT_VERSION = 1
LIMIT_MB = 200
MOST_CLASSES = 30  # the decoder's states grow with its square
BUNDLED = Path(__file__).parents[1] / "bundled"


class Header(BaseModel):
    format_version: int = FORMAT_VERSION
    recipe: Recipe
    classes: tuple[str, ...] = Field(min_length=2, max_length=MOST_CLASSES)
    trained_on: str


@dataclass(frozen=True)
class Model:
    recipe: Recipe
    classes: tuple[str, ...]
    trained_on: str
    codebooks: Array  # [time scale, word, descriptor]
    svms: Svms
    priors: Priors
    segmenter_weights: dict[str, Array]  # empty where the recipe follows no machine
    effort: Svms | None = None  # a second opinion on idling, where there are joints and that class

    @cached_property
    def segmenter(self) -> Segmenter | None:
        return Segmenter(self.segmenter_weights) if self.recipe.follow else None

    def scores(self, rows: Array, centres: Array) -> Array:
        """The probability of each class in the windows at `centres`, from encoded frames."""
        scores = self.svms.probabilities(np.hstack(windowing.windows(rows, centres, self.recipe)))
        if self.effort is not None:
            # `svms` weigh the pose too, and would take a machine at rest in the pose of digging for a slow digger.
            # So the odds of idling are the geometric mean of theirs and those from motion alone.
            idling = self.classes.index(Activity.IDLING)
            second = self.effort.probabilities(windowing.effort(rows, centres, self.recipe))
            chances = np.stack([scores[:, idling], second[:, idling]]).clip(1e-4, 1 - 1e-4)
            chance = 1 / (1 + np.sqrt((1 / chances - 1).prod(axis=0)))
            chance = np.maximum(chance, 0.98 * windowing.stillness(rows, centres, self.recipe))
            scores[:, idling] = 0
            scores *= ((1 - chance) / (scores.sum(axis=1) + 1e-30))[:, None]
            scores[:, idling] = chance
        return scores

    def decoder(self) -> PriorDecoder | WindowDecoder:
        return (PriorDecoder if self.recipe.decoder == "priors" else WindowDecoder)(self.priors, self.recipe.rate_hz)

    def digest(self) -> str:
        header, arrays = self._contents()
        return hashlib.sha256(b"".join([ascii(header).encode(), *(a.tobytes() for a in arrays.values())])).hexdigest()

    def save(self, path: Path) -> None:
        write_archive(path, *self._contents())

    def _contents(self) -> tuple[dict[str, Any], dict[str, Array]]:
        header = Header(recipe=self.recipe, classes=self.classes, trained_on=self.trained_on)
        groups = {"svms": self.svms._asdict(), "priors": self.priors._asdict(), "segmenter": self.segmenter_weights}
        groups["effort"] = self.effort._asdict() if self.effort else {}
        arrays = {f"{group}/{name}": array for group, members in groups.items() for name, array in members.items()}
        return header.model_dump(), {"codebooks": self.codebooks, **arrays}


def load_model(path: Path) -> Model:
    check_readable(path, LIMIT_MB)
    try:
        fields, arrays = read_archive(path, LIMIT_MB)
        if fields["format_version"] > FORMAT_VERSION:
            raise SiteplumeError(f"{path}: the model was written by a newer siteplume; upgrade to read it")
        header = Header.model_validate(fields)

        def group(name: str) -> dict[str, Array]:
            return {key.partition("/")[2]: array for key, array in arrays.items() if key.startswith(f"{name}/")}

        parts = arrays["codebooks"], Svms(**group("svms")), Priors(**group("priors")), group("segmenter")
        effort = Svms(**group("effort")) if group("effort") else None
        model = Model(header.recipe, header.classes, header.trained_on, *parts, effort)
        _try_out(model)
    except (ValidationError, IndexError, KeyError, TypeError):
        raise SiteplumeError(f"{path}: not a siteplume model: parts of it are missing or wrong") from None
    except ValueError as error:
        raise SiteplumeError(f"{path}: not a siteplume model: {str(error).splitlines()[0][:80]}") from None
    return model


def choose_model(path: Path | None, method: str | None) -> Model:
    """A user's model, or the bundled one for a method. The path `bundled` stands for that too."""
    if path == Path("bundled") and not path.is_file():
        path = None
    if path is not None and method is not None:
        raise UsageError("a model file fixes its own method; give --model or --method, not both")
    if method is not None and method not in METHODS:
        raise UsageError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    return load_model(path or BUNDLED / f"{method or 'default'}.npz")


def _try_out(model: Model) -> None:
    """Run every stage once, so that arrays which do not fit together fail now and not an hour into a video."""
    recipe = model.recipe
    if model.codebooks.shape != (len(recipe.scales), recipe.words, observation.LENGTH):
        raise ValueError("its codebook does not fit its recipe")
    rows = np.zeros((1, recipe.vocabulary + recipe.joints * joints.LENGTH), np.float32)
    decoder = model.decoder()
    decided = np.vstack([decoder.push(model.scores(rows, np.arange(1))), decoder.finish()])
    if decided.shape != (1, len(model.classes)) or not np.isfinite(decided).all():
        raise ValueError("its scores do not fit its classes")
    if model.segmenter:
        model.segmenter(np.zeros((STRIDE, STRIDE, 3), np.uint8))
