"""Today beside the site's plan."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from siteplume.errors import SiteplumeError
from siteplume.planning.comparison import Band, amounts, match, vector
from siteplume.planning.forecast import Forecast
from siteplume.planning.operation import Operation
from siteplume.planning.plan_file import read_plan
from siteplume.site.site_file import Site
from siteplume.timeline import running_s

RUNS = 50


class Expectation:
    def __init__(self, path: Path, machines: list[str]) -> None:
        self._name, plan = read_plan(path)[0]
        forecast = Forecast(Operation(path, plan, seed=0), RUNS)
        fleets, self.receipts = match(forecast, machines), forecast.op.receipts
        self._bands = {name: Band(forecast, fleet) for name, fleet in fleets.items()}

    def against(self, today: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        """What the planned machines emitted, and what the plan emits in the time that each was seen to run."""
        seen = {name: today[name] for name in self._bands}
        runs = sum(self._bands[name].at(np.array([running_s(sums["seconds"])]))[:, 0] for name, sums in seen.items())
        low, high = np.percentile(runs, (5, 95), axis=0)
        monitored = np.sum([vector(sums["totals"]) for sums in seen.values()], axis=0)
        lines = {"monitored": monitored, "planned": np.mean(runs, axis=0), "low": low, "high": high}
        return {"name": self._name, "machines": list(seen)} | {name: amounts(line) for name, line in lines.items()}


def expectation(site: Site) -> Expectation | None:
    path = site.beside(site.plan)
    names = [machine.name for machine in site.machines if not machine.fleet]
    if path and not names:
        raise SiteplumeError(f"{site.path}: a plan is held against single machines, and it lists only fleets")
    return Expectation(path, names) if path else None


def receipts(site: Site, planned: Expectation | None) -> list[str]:
    """Of the tables that the site file and its plan name."""
    return [*site.receipts, *(planned.receipts if planned else ())]
