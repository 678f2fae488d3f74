"""A task's durations from an analysed or labelled video."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from siteplume.datasets.labels import LabelOptions, read_labels
from siteplume.errors import SiteplumeError
from siteplume.files.text import read_text
from siteplume.numerics.distributions import Distribution
from siteplume.record.marks import Visit
from siteplume.record.result_file import LIMIT_MB, parse_result
from siteplume.record.tally import CycleCounter, rows_of
from siteplume.timeline import Activity

FEWEST_TO_FIT = 8
REJECTED_BELOW = 0.05
_OF_VISIT: dict[str, Callable[[Visit], float]] = {
    "loading": lambda visit: visit.loading_s,
    "wait": lambda visit: visit.wait_s,
    "stay": lambda visit: visit.departure_s - visit.arrival_s,
}


class Fit(NamedTuple):
    distribution: Distribution  # in seconds
    samples: int
    p: float | None  # of the best-fitting law; None where there were too few to test
    warnings: list[str]


def fit_durations(path: Path, options: LabelOptions, what: str, may_fit: bool) -> Fit:
    """Of an activity, of whole cycles, or of trucks' visits. Only those seen from start to end count.

    Where no law fits, the durations are drawn as they were observed.
    """
    lengths_s, warnings = (
        _of_visits(path, options.track, what) if what in _OF_VISIT else _of_labels(path, options, what)
    )
    if not lengths_s:
        raise SiteplumeError(f"{path}: shows no {what} from its start to its end")
    seconds = np.array(lengths_s)
    observed = Distribution("observed", tuple(seconds.tolist()))
    if not may_fit or len(seconds) < FEWEST_TO_FIT or np.ptp(seconds) < 1e-6:
        return Fit(observed, len(seconds), None, warnings)

    from scipy import stats

    # The plain Kolmogorov-Smirnov table is far too lenient for parameters fitted to the same data, so it is simulated.
    logs, rng = np.log(seconds), np.random.default_rng(0)
    normal_p, lognormal_p = (
        float(
            stats.goodness_of_fit(stats.norm, values[:5000], statistic="ks", n_mc_samples=999, random_state=rng).pvalue
        )
        for values in (seconds, logs)
    )
    law, p = ("normal", normal_p) if normal_p > lognormal_p else ("lognormal", lognormal_p)
    fitted = Distribution(law, (float(seconds.mean()), float(seconds.std(ddof=1))))
    return Fit(fitted if p >= REJECTED_BELOW else observed, len(seconds), p, warnings)


def _of_labels(path: Path, options: LabelOptions, what: str) -> tuple[list[float], list[str]]:
    labels = read_labels(path, options)
    segments = labels.timeline.segments
    if what == "cycle":
        return [worked_s for _, worked_s in CycleCounter().ends(rows_of(segments)) if worked_s], labels.warnings
    around = zip(segments, segments[1:], segments[2:], strict=False)
    whole = [s for a, s, b in around if s.activity == what and Activity.UNOBSERVED not in (a.activity, b.activity)]
    return [s.duration_s for s in whole], labels.warnings


def _of_visits(path: Path, fleet: str | None, what: str) -> tuple[list[float], list[str]]:
    result = parse_result(read_text(path, LIMIT_MB), path)
    names = {machine.name for machine in result.machines if fleet in (None, machine.fleet)}
    visits = [v for v in result.visits if v.is_whole and v.machine in names and (v.buckets or what != "loading")]
    return list(map(_OF_VISIT[what], visits)), []
