"""A plan made ready to run: rates looked up, durations in seconds, and every state of every machine numbered."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from siteplume.datasets.labels import LabelOptions
from siteplume.emissions_bridge.rates import QUANTITIES, Rates
from siteplume.emissions_bridge.recommendation import recommend
from siteplume.errors import SiteplumeError
from siteplume.files.tables import key
from siteplume.files.vocabulary import activity_for
from siteplume.numerics.arrays import Array
from siteplume.numerics.distributions import Distribution
from siteplume.planning.fitting import fit_durations
from siteplume.planning.plan_file import Fleet, FromVideo, PlanFile, Task
from siteplume.timeline import RUNNING

UNIT_S = {"s": 1.0, "min": 60.0, "h": 3600.0}
WAITING = "waiting"
WAITING_WORDS = {"wait", "waiting", "queue", "queuing", "queueing", "idle", "idling", "standby"}


class State(NamedTuple):
    """Something that the machines of one fleet spend time on."""

    fleet: str
    task: str
    activity: str
    billed_as: str  # the activity, or the task where the fleet's rates have a row for it


class Step(NamedTuple):
    task: Task
    state: int
    held_states: dict[str, int]  # by the fleet of a machine that it holds
    seconds: Iterator[float]  # endless draws; none for passes


@dataclass
class Operation:
    path: Path
    plan: PlanFile
    seed: int
    rates: dict[str, Rates] = field(default_factory=dict)  # a fleet with none is not counted
    states: list[State] = field(default_factory=list)
    steps: dict[str, list[Step]] = field(default_factory=dict)
    waiting: dict[str, int] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    receipts: list[str] = field(default_factory=list)  # of the tables that the plan names

    def __post_init__(self) -> None:
        for add in (self._add_rates, self._add_steps):
            for fleet in self.plan.fleets:
                try:
                    add(fleet)
                except SiteplumeError as error:
                    raise SiteplumeError(f"{self.path}: fleet {fleet.name!r}: {error}") from None
        self._check_fleets()
        self.warnings += [f"{name}: {text}" for name, own in self.rates.items() for text in recommend(own).warnings]
        try:
            amounts = [
                self.rates[s.fleet].emitted({s.billed_as: 1})
                if s.fleet in self.rates
                else dict.fromkeys(QUANTITIES, 0.0)
                for s in self.states
            ]
        except SiteplumeError as error:
            raise SiteplumeError(f"{self.path}: {error}") from None
        # [state, quantity], and NaN where a source does not cover one.
        self.per_second: Array = np.array([[each[q] for q in QUANTITIES] for each in amounts], float)
        if not self.rates:
            self.per_second[:] = np.nan
        self.machines = [(fleet, number) for fleet in self.plan.fleets for number in range(1, fleet.count + 1)]

    @property
    def limit_s(self) -> float:
        return self.plan.duration * UNIT_S[self.plan.unit] if self.plan.duration else math.inf

    def _check_fleets(self) -> None:
        plan = self.plan
        if len(carriers := plan.carriers()) > 1 and not any(task.delivers for f in carriers for task in f.cycle):
            listed = " and ".join(repr(fleet.name) for fleet in carriers)
            self.warnings.append(f"The cycles of {listed} all count as loads. Mark those that should with delivers.")
        if not plan.last_return:
            self.assumptions.append("Each machine's last return is left out, so a larger fleet makes fewer trips.")
        passed = {name for fleet in plan.fleets for task in fleet.cycle if task.passes for name in task.holds}
        for fleet in plan.fleets:
            if fleet.cycle and plan.is_held(fleet) and not passed & {fleet.name, fleet.group}:
                self.warnings.append(f"The cycle of {fleet.name!r} never runs, since no task that holds it has passes.")

    def _add_rates(self, fleet: Fleet) -> None:
        if not fleet.has_rates:
            self.warnings.append(f"The fleet {fleet.name!r} has no rates, so what it emits is not counted.")
        else:
            self.rates[fleet.name] = fleet.resolve(self.path.parent)
            self.warnings += self.rates[fleet.name].warnings
            self.receipts += fleet.tables.receipts

    def _add_steps(self, fleet: Fleet) -> None:
        self.waiting[fleet.name] = self._state(fleet, WAITING, "idling")
        self.steps[fleet.name] = [self._step(fleet, task) for task in fleet.cycle]

    def _state(self, fleet: Fleet, task: str, activity: str) -> int:
        has_own = (
            fleet.name in self.rates and key(task) in self.rates[fleet.name].per_second and key(task) not in RUNNING
        )
        self.states.append(State(fleet.name, task, activity, key(task) if has_own else activity))
        return len(self.states) - 1

    def _step(self, fleet: Fleet, task: Task) -> Step:
        servers = [server for name in task.holds for server in self.plan.serving(name)]
        where, words = f"{fleet.name}, {task.task}", set(key(task.task).split())
        activity: str | None = task.activity or ("idling" if words & WAITING_WORDS else activity_for(task.task))
        if activity is None or activity not in RUNNING:
            activity = "idling" if servers else "digging" if self.plan.is_held(fleet) else "hauling"
            is_plain = servers or words & {"return", "returning"}
            if not is_plain and fleet.name in self.rates and key(task.task) not in self.rates[fleet.name].per_second:
                self.assumptions.append(f"{where}: counted as {activity}; give its activity if that is wrong.")
        for server in servers:
            filled_m3 = (task.passes or 0) * (server.capacity_m3 or 0)
            if filled_m3 and fleet.capacity_m3 and abs(filled_m3 - fleet.capacity_m3) > (server.capacity_m3 or 0):
                self.warnings.append(
                    f"{where}: its passes dig {filled_m3:g} m³, for a load of {fleet.capacity_m3:g} m³."
                )
        held = {server.name: self._state(server, task.task, task.held_activity) for server in servers}
        seconds = iter(()) if task.passes else self._draws(fleet, task, activity)
        return Step(task, self._state(fleet, task.task, activity), held, seconds)

    def _draws(self, fleet: Fleet, task: Task, activity: str) -> Iterator[float]:
        distribution, unit_s, where = task.duration, UNIT_S[self.plan.unit], f"{fleet.name}, {task.task}"
        if isinstance(source := distribution, FromVideo):
            reading = LabelOptions(source.fps, source.track, source.map, source.tables)
            what = activity if source.take == "activity" else source.take
            fit = fit_durations(self.path.parent / source.video, reading, what, source.fit == "best")
            self.warnings += [warning for warning in fit.warnings if warning not in self.warnings]
            self.receipts += source.tables.receipts
            distribution, unit_s = fit.distribution, 1.0
            tested = "" if fit.p is None else f" (Kolmogorov-Smirnov p = {fit.p:.2f} for the best law)"
            law = (
                "as observed"
                if distribution.law == "observed"
                else "{} with mean {:.1f} s and sd {:.1f} s".format(distribution.law, *distribution.parameters)
            )
            self.assumptions.append(
                f"{where}: {fit.samples} durations of {what} in {source.video.name}, {law}{tested}."
            )
        if (share := (distribution.draw(np.random.default_rng(0), 4000) < 0).mean()) > 0.01:
            done = "are drawn again" if self.plan.negative == "redraw" else "count as 0"
            self.warnings.append(f"{where}: {share:.0%} of its draws are negative and {done}, which raises its mean.")
        # Each task has its own stream, so that scenarios differ by what was changed and not by chance.
        rng = np.random.default_rng([self.seed, *where.encode()])
        return _endless(distribution, unit_s, rng, self.plan.negative == "redraw")


def _endless(distribution: Distribution, unit_s: float, rng: np.random.Generator, redraw: bool) -> Iterator[float]:
    while True:
        draws = distribution.draw(rng, 512) * unit_s
        yield from (draws[draws >= 0] if redraw else draws.clip(0)).tolist()
