"""What `evaluate` does, from flags or from Python: it scores a prediction, scores a model, or cross-validates."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

from siteplume.classifiers.choices import Choices
from siteplume.classifiers.study import LABELLED, Bar, no_bar, read_videos
from siteplume.datasets.collection import load_collection
from siteplume.emissions_bridge.sources import RateChoice
from siteplume.errors import SiteplumeError, UsageError
from siteplume.evaluation.cross_validation import cross_validate, predict, split
from siteplume.evaluation.scorecard import Scorecard, read_cases
from siteplume.site.kinds import Kind, kind_of, rates_for

UNRECORDED = "This model is too old to know which videos it learned from. Check that none of these is among them."
_FOR_SETS = ("dataset", "model", "group_pattern", "folds", "base", "method", "box", "whole_picture", "cache")


class Protocol(Choices):
    dataset: Path | None = None
    model: Path | None = None
    group_pattern: str | None = None
    folds: int | None = Field(default=None, ge=2)
    tolerance_s: float = Field(default=0.0, ge=0, le=60)

    def run(
        self, predicted: Path | None, truth: Path | None, rates: RateChoice, bar: Bar = no_bar
    ) -> tuple[Scorecard, dict[str, Any]]:
        """The scorecard, and its JSON."""
        rated = kind_of(rates, self.kind or Kind.EXCAVATOR)
        card = Scorecard("", "", [], rates_for(rates, rated), self.tolerance_s, [], kind=rated)
        if predicted and truth and not (self.is_deep or any(getattr(self, name) for name in _FOR_SETS)):
            cases, warnings = read_cases(predicted, truth, self.reading, self.kind or rated)
            protocol = f"Scored against {truth.name}."
            card = replace(card, title=predicted.name, protocol=protocol, cases=cases, warnings=warnings)
        elif self.dataset and not (predicted or truth) and not (self.model and self.base):
            card = self._on_set(self.dataset, card, bar)
        else:
            raise UsageError(
                "give either PREDICTED and TRUTH, or --dataset with its own options and at most one of --model and "
                "--base"
            )
        if not (figures := card.to_dict())["scored_s"]:
            raise SiteplumeError(f"{truth or self.dataset}: holds no labelled time to score")
        return card, figures

    def _on_set(self, dataset: Path, card: Scorecard, bar: Bar) -> Scorecard:
        collection = load_collection(dataset, self.reading, self.box, self.group_pattern, self.kind or card.kind)
        held_out = [] if self.model else split(collection, self.folds)
        study = read_videos(collection, self.model_copy(update={"base": self.model or self.base}), bar)
        is_old = bool(study.base and LABELLED in study.base.trained_on and not study.base.videos)
        warnings = [*study.warnings, *[UNRECORDED] * is_old]
        card = replace(card, title=dataset.absolute().name, warnings=warnings, clips=collection.is_clips)
        untrained = None
        if rival := study.rival:
            protocol = f"The model as it stands, which learned from {rival.trained_on}."
            untrained = replace(card, protocol=protocol, cases=[predict(rival, r) for r in study.recordings])
            if self.model:
                return untrained
        with bar("Folds", len(held_out)) as advance:
            cases, unchanged = cross_validate(study, held_out, self.seed, advance)
        if unchanged:
            warnings.append(
                f"Adapting did not clearly help in {unchanged} of {len(held_out)} folds, which kept the base model."
            )
        unit = "group" if self.group_pattern else "video"
        protocol = f"Cross-validation in {len(held_out)} folds that keep each {unit} whole."
        return replace(card, protocol=protocol, cases=cases, warnings=warnings, base=untrained)
