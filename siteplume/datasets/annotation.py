"""The labelling page's file: boxes, masks, segments, which of them a person confirmed, and what they were shown."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from siteplume.errors import SiteplumeError
from siteplume.files.schema import CheckedBox, Strict, validate
from siteplume.files.text import read_text
from siteplume.numerics.trails import Trail
from siteplume.site.kinds import Kind
from siteplume.timeline import EPSILON_S, Activity, Segment

SUFFIX = ".labels.json"
FORMAT_VERSION = 2


class Prediction(Strict):
    start_s: float = Field(ge=0)
    end_s: float
    activity: str = Field(min_length=1, max_length=100)

    @staticmethod
    def of(s: "Segment | Stretch") -> "Prediction":
        return Prediction(start_s=s.start_s, end_s=s.end_s, activity=s.activity)


class Stretch(Prediction):
    confirmed: bool
    confidence: float | None = Field(default=None, ge=0, le=1)  # of the prediction that it began as


class AnnotatedMachine(Strict):
    name: str = Field(min_length=1, max_length=100)
    box: CheckedBox | None = None  # in the first frame
    kind: Kind = Kind.EXCAVATOR
    segments: list[Stretch] = []
    predictions_shown: list[Prediction] = []  # ever, so they may overlap. A label that agrees with one was accepted
    trail: Trail = []  # where the model saw it, so that a person can tell which machine it is

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        backwards = any(s.end_s <= s.start_s for s in self.segments)
        if backwards or any(b.start_s < a.end_s - EPSILON_S for a, b in pairwise(self.segments)):
            raise ValueError("segments must follow one another without overlap")
        return self

    def showing(self, segments: list[Stretch]) -> Self:
        """With these segments, and a note of the predictions among them."""
        shown = [Prediction.of(s) for s in segments if not s.confirmed and s.activity != Activity.UNOBSERVED]
        return self.model_copy(update={"segments": segments, "predictions_shown": shown})


class Annotation(Strict):
    format_version: Literal[2] = 2
    source: str
    # A page that began with nothing is blind for good. Version 1 did not say.
    began_with: Literal["nothing", "prediction", "labels"] | None = None
    duration_s: float = Field(gt=0)
    masks: list[CheckedBox] = []
    machines: list[AnnotatedMachine] = Field(min_length=1)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({machine.name.casefold() for machine in self.machines}) < len(self.machines):
            raise ValueError("each machine needs a name of its own")
        return self


def read_annotation(path: Path) -> Annotation:
    try:
        return as_annotation(json.loads(read_text(path)), path)
    except (json.JSONDecodeError, RecursionError):
        raise SiteplumeError(f"{path}: not a label file of siteplume's; its JSON is broken") from None


def as_annotation(document: Any, path: Path) -> Annotation:
    """Of any version. What version 1 left unconfirmed is shown when it is resumed."""
    if not isinstance(document, dict) or document.get("format_version", 1) != 1:
        return validate(Annotation, document, path, FORMAT_VERSION)
    annotation = as_annotation(document | {"format_version": FORMAT_VERSION}, path)
    return annotation.model_copy(update={"machines": [m.showing(m.segments) for m in annotation.machines]})
