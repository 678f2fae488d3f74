"""The labelling page's file: boxes, masks, segments, and which of them a person confirmed."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from siteplume.errors import SiteplumeError
from siteplume.files.schema import CheckedBox, Strict, validate
from siteplume.files.text import read_text
from siteplume.numerics.trails import Trail
from siteplume.site.kinds import Kind
from siteplume.timeline import EPSILON_S

SUFFIX = ".labels.json"


class Stretch(Strict):
    start_s: float = Field(ge=0)
    end_s: float
    activity: str = Field(min_length=1, max_length=100)
    confirmed: bool
    confidence: float | None = Field(default=None, ge=0, le=1)  # of the prediction that it began as


class AnnotatedMachine(Strict):
    name: str = Field(min_length=1, max_length=100)
    box: CheckedBox | None = None  # in the first frame
    kind: Kind = Kind.EXCAVATOR
    segments: list[Stretch] = []
    trail: Trail = []  # where the model saw it, so that a person can tell which machine it is

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        backwards = any(s.end_s <= s.start_s for s in self.segments)
        if backwards or any(b.start_s < a.end_s - EPSILON_S for a, b in pairwise(self.segments)):
            raise ValueError("segments must follow one another without overlap")
        return self


class Annotation(Strict):
    format_version: Literal[1] = 1
    source: str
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
        return validate(Annotation, json.loads(read_text(path)), path)
    except (json.JSONDecodeError, RecursionError):
        raise SiteplumeError(f"{path}: not a label file of siteplume's; its JSON is broken") from None
