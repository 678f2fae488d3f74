"""The figures of an evaluation, from tallies. docs/evaluation.md defines each."""

from collections.abc import Mapping, Sequence
from statistics import mean, median
from typing import Any

import numpy as np

from siteplume.emissions_bridge.rates import Amounts, Rates
from siteplume.evaluation.comparison import OVERLAPS, UNSEEN, Tally
from siteplume.timeline import WORKING, Activity

RESAMPLES = 2000
FEWEST_GROUPS = 3
FEWEST_RANKED = 5  # with fewer, even the range from the worst to the best misses the true median over 10% of the time
_STATE = dict.fromkeys(WORKING, "working") | {"idling": "still", "parked": "still"}


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def emission_ratios(tally: Tally, rates: Rates) -> Amounts | None:
    """Estimated over true, for the labelled time. None where a class has no rate."""
    used = {a for a, s in (tally.true_s + tally.predicted_s).items() if s}
    if any(a not in rates.per_second and a not in tuple(Activity) for a in used):
        return None
    true, estimated = rates.emitted(tally.true_s), rates.emitted(tally.predicted_s)
    return {quantity: _ratio(estimated[quantity] or 0, true[quantity] or 0) for quantity in true}


def metrics(tally: Tally, rates: Rates) -> dict[str, Any]:
    seconds, counts = tally.confusion, tally.counts
    order = {activity.value: place for place, activity in enumerate(Activity)}
    classes = sorted(
        {name for pair in seconds for name in pair}, key=lambda name: (name == UNSEEN, order.get(name, 9), name)
    )
    matrix = np.array([[seconds[true, said] for said in classes] for true in classes], float).reshape(
        len(classes), len(classes)
    )
    right, true_s, said_s, total_s = matrix.diagonal(), matrix.sum(axis=1), matrix.sum(axis=0), float(matrix.sum())
    by_activity = {
        name: {
            "precision": _ratio(hit, said),
            "recall": _ratio(hit, true),
            "f1": 2 * hit / (true + said),
            "true_s": true,
        }
        for name, hit, true, said in zip(classes, right.tolist(), true_s.tolist(), said_s.tolist(), strict=True)
        if name != UNSEEN
    }
    is_machine = all(true in _STATE for true, _ in seconds)
    same_state_s = sum(s for (true, said), s in seconds.items() if _STATE.get(true) == _STATE.get(said))
    errors_s, segments = tally.boundary_errors_s, counts["predicted_segments"] + counts["true_segments"]
    cycles = {"true": counts["true_cycles"], "predicted": counts["predicted_cycles"], "error": counts["cycle_errors"]}
    return {
        "accuracy": _ratio(float(right.sum()), total_s),
        "majority_baseline": _ratio(float(true_s.max(initial=0)), total_s),
        "idle_working_accuracy": _ratio(same_state_s, total_s) if is_machine else None,
        "macro_f1": mean(row["f1"] or 0 for row in by_activity.values()) if by_activity else None,
        "by_activity": by_activity,
        "confusion_s": {true: {said: seconds[true, said] for said in classes} for true in by_activity},
        "segment_f1": {str(k): _ratio(2 * counts[f"hits_{k}"], segments) for k in OVERLAPS},
        "edit_score": mean(tally.edit_scores),
        "boundary_error_s": {"mean": float(np.mean(errors_s)), "median": median(errors_s)} if errors_s else None,
        "cycles": cycles if is_machine else None,
        "emission_ratio": emission_ratios(tally, rates),
        "scored_s": total_s,
        "unlabelled_s": counts["unlabelled_ms"] / 1000,
    }


def intervals(groups: Sequence[Tally], rates: Rates, seed: int = 0) -> Mapping[str, list[float]]:
    """95% intervals by the bootstrap. Whole groups are drawn, since the seconds of one video are not independent.

    They are widened as Student's t is, since a few groups understate their own spread.
    """
    from scipy.special import ndtr, stdtrit

    rows = [metrics(group, rates) for group in groups if group.confusion]
    if (count := len(rows)) < FEWEST_GROUPS:
        return {}
    widened = (count / (count - 1)) ** 0.5 * stdtrit(count - 1, 0.975) * np.array([-1, 1])
    draws = np.random.default_rng(seed).integers(count, size=(RESAMPLES, count))
    series = {name: [(row[name], row["scored_s"]) for row in rows] for name in ("accuracy", "idle_working_accuracy")}
    if all(row["emission_ratio"] for row in rows):
        true_g = [rates.emitted(group.true_s)["co2_g"] for group in groups if group.confusion]
        series["co2_ratio"] = [(row["emission_ratio"]["co2_g"], g) for row, g in zip(rows, true_g, strict=True)]
    found = {}
    for name, pairs in series.items():
        if all(value is not None for value, _ in pairs):
            values, weights = np.array(pairs, float).T
            means = np.average(values[draws], 1, weights[draws])
            if count < FEWEST_RANKED:
                ends = np.average(values, weights=weights) + widened * means.std()
            else:
                ends = np.quantile(means, ndtr(widened))
            found[name] = ends.clip(0, np.inf if name == "co2_ratio" else 1).round(12).tolist()
    return found
