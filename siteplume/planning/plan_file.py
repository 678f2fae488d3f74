"""The plan file: fleets, the tasks of their cycles, and the amount of work."""

import copy
import difflib
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from siteplume.emissions_bridge.fuel_keys import FuelKeys
from siteplume.emissions_bridge.sources import RateChoice
from siteplume.errors import SiteplumeError, UsageError
from siteplume.files.schema import Name, Quantity, Strict, TableKeys, load_toml, refuse_twins, validate
from siteplume.numerics.distributions import Distribution

MOST_MACHINES, MOST_SCENARIOS = 500, 100
Running = Literal["digging", "swinging", "dumping", "hauling", "idling"]


class FromVideo(TableKeys):
    video: Path  # a result, or any label file
    track: str | None = None
    fps: float | None = None
    map: dict[str, str] = {}
    fit: Literal["best", "observed"] = "best"
    take: Literal["activity", "cycle", "loading", "wait", "stay"] = "activity"  # the last three are of trucks' visits


def _duration(value: Any) -> Distribution | FromVideo:
    """A number, or a table of one distribution and its parameters."""
    if isinstance(value, dict) and "video" in value:
        return FromVideo.model_validate(value)
    law, parameters = next(iter(value.items())) if isinstance(value, dict) and len(value) == 1 else ("constant", value)
    parameters = parameters if isinstance(parameters, list) else [parameters]
    if not all(type(parameter) in (int, float) for parameter in parameters):
        raise ValueError("write a number, or a distribution such as { uniform = [2, 3] }")
    distribution = Distribution(law, tuple(map(float, parameters)))
    if not 0 <= min(parameters) <= max(parameters) < 1e9:
        raise ValueError("a duration cannot be negative, or above 1e9")
    return distribution


class Task(Strict):
    task: Name
    duration: Annotated[Any, BeforeValidator(_duration)] = None
    passes: int | None = Field(default=None, ge=1, le=1000)  # of the held machine's own cycle, in place of a duration
    holds: Annotated[list[str], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)] = []
    activity: Running | None = None
    held_activity: Running = "digging"
    delivers: bool = False

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if (self.duration is None) == (self.passes is None):
            raise ValueError(f"the task {self.task!r} needs either a duration or passes")
        if (
            isinstance(self.duration, FromVideo)
            and self.duration.take == "activity"
            and self.holds
            and not self.activity
        ):
            raise ValueError(f"the task {self.task!r} holds something, so say which activity of the video it takes")
        return self


class Fleet(RateChoice):
    as_keys: ClassVar[bool] = True
    name: Name
    count: int = Field(default=1, ge=1, le=MOST_MACHINES)
    group: Name | None = None  # a name for holding any free machine of several fleets
    capacity_m3: float | None = Field(default=None, gt=0)  # moved by one cycle: a truck's body, or a bucket
    cycle: list[Task] = []
    start_at: str | None = None
    monitored: list[str] = []  # the names of its machines in results

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse_twins("tasks", [task.task for task in self.cycle])
        if self.start_at not in (None, *(task.task for task in self.cycle)):
            raise ValueError(f"start_at must name a task of the cycle of {self.name!r}")
        if sum(task.delivers for task in self.cycle) > 1:
            raise ValueError(f"only one task of {self.name!r} can deliver")
        return self


class PlanFile(FuelKeys):
    format_version: Literal[1] = 1
    name: str | None = None
    unit: Literal["s", "min", "h"] = "s"
    volume_m3: float | None = Field(default=None, gt=0, le=1e10)
    loads: int | None = Field(default=None, ge=1, le=10**9)
    duration: float | None = Field(default=None, gt=0, le=1e9)
    shift_h: float = Field(default=8.0, ge=0.1, le=24)
    negative: Literal["zero", "redraw"] = "zero"
    last_return: bool = True  # whether a machine finishes its cycle after delivering its last load
    daily_limits: dict[Quantity, Annotated[float, Field(gt=0)]] = {}
    resources: dict[Name, Annotated[int, Field(ge=1, le=MOST_MACHINES)]] = {}
    fleets: list[Fleet] = Field(min_length=1)
    scenarios: list[dict[str, Any]] = Field(default=[], max_length=MOST_SCENARIOS)

    def serving(self, name: str) -> list[Fleet]:
        return [fleet for fleet in self.fleets if name in (fleet.name, fleet.group)]

    def carriers(self) -> list[Fleet]:
        """The fleets whose cycles are the work. Others that run by themselves, such as a dozer, just keep going."""
        movers = [fleet for fleet in self.fleets if fleet.cycle and not self.is_held(fleet)]
        delivering = [fleet for fleet in movers if any(task.delivers for task in fleet.cycle)]
        return delivering or [fleet for fleet in movers if fleet.capacity_m3] or movers

    def is_held(self, fleet: Fleet) -> bool:
        """Such a fleet works only for the task that holds it."""
        return any({fleet.name, fleet.group} & set(task.holds) for other in self.fleets for task in other.cycle)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(amount is not None for amount in (self.volume_m3, self.loads, self.duration)) != 1:
            raise ValueError("give the amount of work as one of volume_m3, loads and duration")
        groups = dict.fromkeys(fleet.group for fleet in self.fleets if fleet.group)
        refuse_twins("fleets, groups or resources", names := [*(f.name for f in self.fleets), *groups, *self.resources])
        if sum(fleet.count for fleet in self.fleets) > MOST_MACHINES:
            raise ValueError(f"has more than {MOST_MACHINES} machines")
        for fleet in self.fleets:
            fleet.inherit(self)
            for task in fleet.cycle:
                where = f"fleet {fleet.name!r}, task {task.task!r}"
                if unknown := [name for name in task.holds if name not in names]:
                    raise ValueError(
                        f"{where}: holds {unknown[0]!r}, which is no fleet or resource{_hint(unknown[0], names)}"
                    )
                if len(set(task.holds)) < len(task.holds) or (task.holds and self.is_held(fleet)):
                    raise ValueError(f"{where}: cannot hold a thing twice, or hold anything while it is itself held")
                servers = next(filter(None, map(self.serving, task.holds)), [])
                if task.passes and not (servers and all(server.cycle for server in servers)):
                    raise ValueError(f"{where}: has passes, so the first fleet that it holds needs a cycle")
        if not self.carriers():
            raise ValueError("no fleet has a cycle that runs by itself")
        if self.volume_m3 and (lacking := [fleet.name for fleet in self.carriers() if not fleet.capacity_m3]):
            raise ValueError(f"volume_m3 needs a capacity_m3 on each fleet that moves it, such as {lacking[0]!r}")
        return self


class Scenario(NamedTuple):
    name: str
    plan: PlanFile


def read_plan(path: Path, sweep: str | None = None) -> list[Scenario]:
    """The plan as written, and then its scenarios, or else the steps of the sweep."""
    document = load_toml(path)
    base = validate(PlanFile, document, path)
    changes: Iterable[dict[str, Any]] = _swept(sweep) if sweep else base.scenarios
    scenarios = [Scenario(base.name or path.stem, base)]
    for number, change in enumerate(changes, 1):
        name, changed = str(change.get("name", f"scenario {number}")), copy.deepcopy(document)
        try:
            _apply(changed, {key: value for key, value in change.items() if key != "name"})
            scenarios.append(Scenario(name, validate(PlanFile, changed, path)))
        except SiteplumeError as error:
            raise SiteplumeError(f"{error} (in {name!r})") from None
    return scenarios


def _apply(document: dict[str, Any], change: dict[str, Any]) -> None:
    """A fleet or a task is reached by its name, as in `truck.haul.duration`. Anything else is a key to set."""
    members = document.get("fleets") or document.get("cycle") or []
    named = {member.get("name") or member.get("task"): member for member in members}
    for key, value in change.items():
        if isinstance(value, dict) and key in named:
            _apply(named[key], value)
        elif isinstance(value, dict) and key in ("resources", "daily_limits"):
            document[key] = document.get(key, {}) | value
        else:
            document[key] = value


def _swept(sweep: str) -> Iterator[dict[str, Any]]:
    key, _, listed = sweep.partition("=")
    try:
        first, is_range, last = listed.partition("..")
        values: range | list[str] = range(int(first), int(last) + 1) if is_range else listed.split(",")
        if not 0 < len(values) <= MOST_SCENARIOS:
            raise ValueError
        for value in values:
            change: Any = tomllib.loads(f"value = {value}")["value"]
            for step in reversed(key.strip().split(".")):
                change = {step: change}
            yield change | {"name": f"{key.strip()} = {str(value).strip()}"}
    except (ValueError, OverflowError):
        raise UsageError(
            f"--sweep: write it as truck.count=1..10 or shift_h=8,10, in up to {MOST_SCENARIOS} steps"
        ) from None


def _hint(name: str, names: list[str]) -> str:
    return "".join(f"; did you mean {near!r}?" for near in difflib.get_close_matches(name, names, 1))
