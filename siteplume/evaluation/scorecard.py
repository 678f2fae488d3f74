"""An evaluation of one video or many, and its JSON."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from siteplume.datasets.labels import LabelOptions, labels_of, machines_in, parse
from siteplume.datasets.labels.spans import LabelFile
from siteplume.datasets.origins import Origin, by_origin
from siteplume.emissions_bridge.rates import QUANTITIES, Rates
from siteplume.evaluation.comparison import Tally, compare
from siteplume.evaluation.metrics import intervals, metrics
from siteplume.files.table_options import listed
from siteplume.files.text import read_text
from siteplume.record.result import is_trained_on
from siteplume.record.result_file import LIMIT_MB
from siteplume.site.kinds import Kind, typical_rates
from siteplume.timeline import RUNNING, Activity, Timeline

_SHARED = ("format_version", "tolerance_s", "rates_source", "warnings", "base_model")  # keys that a base leaves out


class Case(NamedTuple):
    name: str
    predicted: Timeline
    truth: Timeline
    group: str = ""
    kind: Kind | None = None  # that of the rates, where nothing says
    is_trained_on: bool = False  # by the model that predicted it


def read_cases(predicted: Path, truth: Path, options: LabelOptions, kind: Kind | None) -> tuple[list[Case], list[str]]:
    """Two label files, and the warnings about them. Each labelled machine is held against its own prediction."""
    files = parse(predicted, options), parse(truth, options)
    said, true = map(machines_in, files)
    if options.track or max(len(said), len(true)) < 2:
        case, warnings = _case(*files, options, options)
        return [case._replace(kind=case.kind or kind)], warnings
    cases, warnings = [], []
    unnamed: dict[str | None, Kind] = {None: kind or Kind.EXCAVATOR}
    for name, own_kind in true.items() or unnamed.items():
        alike: list[str | None] = [other for other in said if said[other] is own_kind]
        chosen = replace(options, track=name)
        rivals = [name] if name in alike else alike or [None] * (not said)
        if not rivals:
            labels = labels_of(files[1], chosen).timeline
            cases.append(Case(name or truth.name, Timeline((), labels.duration_s), labels, truth.name, own_kind))
            warnings.append(f"{predicted.name} has no {own_kind.noun}, so {cases[-1].name} counts as missed.")
            continue
        tried = {rival: _case(*files, replace(options, track=rival), chosen) for rival in rivals}
        agreed_s = {rival: _agreed_s(compare(case.predicted, case.truth)) for rival, (case, _) in tried.items()}
        case, more = tried[best := max(agreed_s, key=agreed_s.__getitem__)]
        cases.append(case._replace(name=name or case.name, kind=own_kind))
        warnings += more + [f"{cases[-1].name} was scored against {best}, which fits it best."] * (len(rivals) > 1)
    return cases, list(dict.fromkeys(warnings))


def _agreed_s(tally: Tally) -> float:
    return sum(s for (true, said), s in tally.confusion.items() if true == said)


def _case(
    predicted: LabelFile, truth: LabelFile, theirs: LabelOptions, options: LabelOptions
) -> tuple[Case, list[str]]:
    """The truth may use the prediction's own classes, but no typos."""
    said = labels_of(predicted, theirs, classes=None)
    classes = {segment.activity for segment in said.timeline}
    is_machine = any(activity in classes for activity in RUNNING) or classes <= set(Activity)
    true = labels_of(truth, options, classes=classes if is_machine else None)
    warnings = said.warnings + true.warnings_as_truth()
    if true.timeline.duration_s > said.timeline.duration_s + 1:
        warnings.append(
            f"{true.name} runs to {true.timeline.duration_s:.1f} s, but {said.name} ends at "
            f"{said.timeline.duration_s:.1f} s; the rest counts as missed. Check their units and frame rate."
        )
    is_learned = said.is_trained_on or _is_trained_on(predicted.source.path)
    return Case(true.name, said.timeline, true.timeline, true.name, true.kind or said.kind, is_learned), warnings


def _is_trained_on(predicted: Path) -> bool:
    """A result's table of segments holds no warnings, but the file beside it does."""
    beside = predicted.with_name("result.json")
    return predicted.name == "segments.csv" and beside.is_file() and is_trained_on([read_text(beside, LIMIT_MB)])


@dataclass(frozen=True)
class Scorecard:
    title: str
    protocol: str
    cases: list[Case]
    rates: Rates
    tolerance_s: float
    warnings: list[str]
    clips: bool = False  # each case is one clip of one class
    kind: Kind = Kind.EXCAVATOR  # that the rates are for. Any other has typical ones
    base: "Scorecard | None" = None  # in cross-validation: the same videos, by the model as it was before training

    def to_dict(self) -> dict[str, Any]:
        kinds = [case.kind or self.kind for case in self.cases]
        others = {kind: typical_rates(kind) for kind in Kind if kind in kinds and kind is not self.kind}
        rates = _with_others(self.rates, others, self.kind in kinds)
        tallies = [compare(case.predicted, case.truth, self.tolerance_s) for case in self.cases]
        for kind, tally in zip(kinds, tallies, strict=True):
            for seconds in (tally.true_s, tally.predicted_s) if kind in others else ():
                for activity in seconds.keys() & set(RUNNING):
                    seconds[f"{kind} {activity}"] = seconds.pop(activity)
        by_kind = {
            kind: metrics(sum((t for t, own in zip(tallies, kinds, strict=True) if own is kind), Tally()), rates)
            for kind in Kind
            if kind in kinds
        }
        groups: dict[str, Tally] = defaultdict(Tally)
        for case, tally in zip(self.cases, tallies, strict=True):
            groups[case.group or case.name] += tally
        overall = metrics(sum(tallies, Tally()), rates)
        each = [overall] if len(tallies) == 1 else [metrics(tally, rates) for tally in tallies]
        kept = ("accuracy", "idle_working_accuracy", "segment_f1", "cycles", "emission_ratio", "scored_s")
        rated = overall["emission_ratio"] is not None
        origins = self._by_origin()
        return {
            "format_version": 1,
            "protocol": self.protocol,
            "tolerance_s": self.tolerance_s,
            "rates_source": rates.source if rated else None,
            "warnings": [*self.warnings, *self._cautions(origins), *(rates.warnings if rated else ())],
            **overall,
            "clip_accuracy": sum((m["accuracy"] or 0) > 0.5 for m in each) / len(each) if self.clips else None,
            "intervals_95": intervals(list(groups.values()), rates),
            "by_kind": {kind.value: {key: m[key] for key in kept} for kind, m in by_kind.items()},
            "by_label_origin": origins,
            "videos": [
                {"name": case.name, "is_trained_on": case.is_trained_on} | {key: m[key] for key in kept}
                for case, m in zip(self.cases, each, strict=True)
            ],
            "base_model": self.base and {k: v for k, v in self.base.to_dict().items() if k not in _SHARED},
        }

    def _by_origin(self) -> dict[str, dict[str, float]]:
        """With no tolerance, since the edge of an origin is no true boundary."""
        tallies: dict[Origin, Tally] = defaultdict(Tally)
        for case in self.cases:
            for origin, segments in by_origin(case.truth).items():
                tallies[origin] += compare(case.predicted, Timeline(segments))
        seconds = {origin: tallies[origin].confusion.total() for origin in Origin if origin in tallies}
        return {o.value: {"scored_s": s, "accuracy": _agreed_s(tallies[o]) / s} for o, s in seconds.items()}

    def _cautions(self, origins: dict[str, dict[str, float]]) -> Iterator[str]:
        """Of what flatters the scores."""
        if learned := [case.name for case in self.cases if case.is_trained_on]:
            yield (
                f"The model learned from the video of {listed(learned)}, or from a copy, so these scores are too "
                "high. Score it on other video."
            )
        if Origin.ACCEPTED in origins:
            share = origins[Origin.ACCEPTED]["scored_s"] / sum(own["scored_s"] for own in origins.values())
            yield (
                f"{share:.1%} of the labelled time is predictions that a person accepted. People tend to agree with "
                "what they are shown, so these scores may be too high. To publish one, label with --blind."
            )


def _with_others(rates: Rates, others: dict[Kind, Rates], is_used: bool) -> Rates:
    """One table for all kinds, in which another kind's activities are such as `truck idling`."""
    if not others:
        return rates
    table = dict(rates.per_second) if is_used else {}
    table |= {f"{kind} {a}": amounts for kind, own in others.items() for a, amounts in own.per_second.items()}
    lacking = dict.fromkeys(q for q in QUANTITIES if any(amounts[q] is None for amounts in table.values()))
    used = [*[rates] * is_used, *others.values()]
    return replace(
        rates,
        source="; ".join(own.source for own in used),
        per_second={activity: amounts | lacking for activity, amounts in table.items()},
        warnings=tuple(dict.fromkeys(warning for own in used for warning in own.warnings)),
    )
