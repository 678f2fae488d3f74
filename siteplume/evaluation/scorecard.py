"""An evaluation of one video or many, and its JSON."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from siteplume.datasets.labels import LabelOptions, read_labels
from siteplume.emissions_bridge.rates import Rates
from siteplume.evaluation.comparison import Tally, compare
from siteplume.evaluation.metrics import intervals, metrics
from siteplume.timeline import RUNNING, Activity, Timeline


class Case(NamedTuple):
    name: str
    predicted: Timeline
    truth: Timeline
    group: str = ""


def read_case(predicted: Path, truth: Path, options: LabelOptions) -> tuple[Case, list[str]]:
    """Two label files, and the warnings about them. The truth may use the prediction's own classes, but no typos."""
    said = read_labels(predicted, options, classes=None)
    classes = {segment.activity for segment in said.timeline}
    is_machine = any(activity in classes for activity in RUNNING) or classes <= set(Activity)
    true = read_labels(truth, options, classes=classes if is_machine else None)
    warnings = said.warnings + true.warnings_as_truth()
    if true.timeline.duration_s > said.timeline.duration_s + 1:
        warnings.append(
            f"{truth.name} runs to {true.timeline.duration_s:.1f} s, but {predicted.name} ends at "
            f"{said.timeline.duration_s:.1f} s; the rest counts as missed. Check their units and frame rate."
        )
    return Case(truth.name, said.timeline, true.timeline), warnings


@dataclass(frozen=True)
class Scorecard:
    title: str
    protocol: str
    cases: list[Case]
    rates: Rates
    tolerance_s: float
    warnings: list[str]
    clips: bool = False  # each case is one clip of one class

    def to_dict(self) -> dict[str, Any]:
        tallies = [compare(case.predicted, case.truth, self.tolerance_s) for case in self.cases]
        groups: dict[str, Tally] = defaultdict(Tally)
        for case, tally in zip(self.cases, tallies, strict=True):
            groups[case.group or case.name] += tally
        overall = metrics(sum(tallies, Tally()), self.rates)
        each = [overall] if len(tallies) == 1 else [metrics(tally, self.rates) for tally in tallies]
        kept = ("accuracy", "idle_working_accuracy", "segment_f1", "cycles", "emission_ratio", "scored_s")
        rated = overall["emission_ratio"] is not None
        return {
            "format_version": 1,
            "protocol": self.protocol,
            "tolerance_s": self.tolerance_s,
            "rates_source": self.rates.source if rated else None,
            "warnings": [*self.warnings, *(self.rates.warnings if rated else ())],
            **overall,
            "clip_accuracy": sum((m["accuracy"] or 0) > 0.5 for m in each) / len(each) if self.clips else None,
            "intervals_95": intervals(list(groups.values()), self.rates),
            "videos": [
                {"name": case.name} | {key: m[key] for key in kept} for case, m in zip(self.cases, each, strict=True)
            ],
        }
