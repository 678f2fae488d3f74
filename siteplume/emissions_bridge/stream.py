"""Another simulator's activity, a line of JSON at a time, answered with each machine's running totals."""

import codecs
import io
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from siteplume.emissions_bridge.fuel_keys import FuelKeys
from siteplume.emissions_bridge.rate_file import rated_activity
from siteplume.emissions_bridge.rates import Rates
from siteplume.emissions_bridge.recommendation import recommend
from siteplume.emissions_bridge.sources import RateChoice
from siteplume.errors import SiteplumeError
from siteplume.files.schema import Name, Strict, from_arguments
from siteplume.files.text import decode
from siteplume.timeline import WORKING

LONGEST_LINE, MOST_MACHINES = 100_000, 100_000
LONGEST_S = 1e9  # some thirty years


class Event(Strict):
    machine: Annotated[Name, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
    activity: Name | None = None
    duration_s: Annotated[float | None, BeforeValidator(lambda s: str(s) if type(s) is bool else s)] = Field(
        default=None, ge=0, le=LONGEST_S
    )


class Line(Event, RateChoice):
    as_keys: ClassVar[bool] = True


@dataclass
class Account:
    keys: dict[str, Any]
    rates: Rates
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # as the lines named them
    counted_s: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # as the rates do


class Stream:
    """A line that is refused changes no total."""

    def __init__(self, default: RateChoice) -> None:
        default.resolve()  # so that a wrong flag is refused before the first line
        self._default = default  # for a machine whose first line has no rates
        self._accounts: dict[str, Account] = {}
        self._refused: set[str] = set()  # their rates were, so they must not fall back on the default

    def answer(self, number: int, text: str) -> dict[str, Any]:
        name, said = None, dict[str, Any]()
        try:
            line = _parsed(text)
            name = from_arguments(Event, {"machine": line["machine"]} if "machine" in line else {}).machine
            keys = {key: value for key, value in line.items() if key not in Event.model_fields and value is not None}
            if name not in self._accounts:
                rates = self._open(name, keys)
                warnings = [*rates.warnings, *recommend(rates).warnings]
                said = {"rates_source": rates.source, "assumptions": rates.assumptions, "warnings": warnings}
            elif keys and not keys.items() <= self._accounts[name].keys.items():
                from_arguments(Line, {"machine": name} | keys)
                raise SiteplumeError("its rates were set by its first line; give a machine with other rates a new name")
            self._count(
                self._accounts[name], from_arguments(Event, {k: line[k] for k in Event.model_fields if k in line})
            )
        except SiteplumeError as error:
            if said and not keys:  # its first line gave no rates, and its next may
                del self._accounts[name or ""]
                said = {}
            said["error"] = f"line {number}: {error}"
        if (account := self._accounts.get(name or "")) is None:
            return {"machine": name, "totals": None, **said}
        totals = account.rates.emitted(account.counted_s)
        figures = {"totals": totals, "seconds": dict(account.seconds)}
        return {"machine": name} | figures | account.rates.accounting.to_dict(totals["fuel_l"]) | said

    def _open(self, name: str, keys: dict[str, Any]) -> Rates:
        if len(self._accounts) + len(self._refused) >= MOST_MACHINES:
            raise SiteplumeError(f"more than the limit of {MOST_MACHINES:,} machines")
        if name in self._refused and not keys:
            raise SiteplumeError(f"the rates of {name!r} were refused; give them again")
        self._refused.add(name)
        choice: RateChoice = from_arguments(Line, {"machine": name} | keys)
        if choice.has_rates:
            choice.inherit(self._default)
        else:
            choice = self._default.model_copy(update=choice.model_dump(include=set(keys) & set(FuelKeys.model_fields)))
        self._accounts[name] = Account(keys, choice.resolve())
        self._refused.remove(name)
        return self._accounts[name].rates

    @staticmethod
    def _count(account: Account, event: Event) -> None:
        """A line with neither only announces its machine."""
        if event.activity is None or event.duration_s is None:
            if (event.activity, event.duration_s) != (None, None):
                raise SiteplumeError("give both activity and duration_s")
            return
        activity, rated = rated_activity(event.activity), account.rates.per_second
        is_any_work = activity == "working" and all(a in rated and rated[a] == rated[WORKING[0]] for a in WORKING)
        if not is_any_work and activity not in (*rated, "parked", "unobserved"):
            raise SiteplumeError(f"its rates have no activity {event.activity!r}; they have {', '.join(rated)}")
        account.seconds[activity] += event.duration_s
        account.counted_s[WORKING[0] if is_any_work else activity] += event.duration_s


def _parsed(text: str) -> dict[str, Any]:
    if len(text) > LONGEST_LINE:
        raise SiteplumeError(f"longer than the limit of {LONGEST_LINE:,} characters")
    try:
        if not text.isascii():  # perhaps in Windows-1252
            text = decode(Path("the line"), text.encode("utf-8", "surrogateescape")).text
        if isinstance(line := json.loads(text), dict):
            return line
    except (ValueError, RecursionError):
        pass
    raise SiteplumeError('not one JSON object, such as {"machine": "T1", "activity": "hauling", "duration_s": 60}')


def lines(source: io.BufferedReader) -> Iterator[tuple[int, str]]:
    """Each that is not blank, with its number, as soon as it has come. Of one that is too long, only the start."""
    is_wide = source.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)  # as PowerShell saves text
    text = io.TextIOWrapper(source, "utf-16" if is_wide else "utf-8", "replace" if is_wide else "surrogateescape")
    for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE + 1), ""), 1):
        rest = line
        while len(rest) > LONGEST_LINE and not rest.endswith("\n"):
            rest = text.readline(LONGEST_LINE + 1)
        if line.strip("\ufeff\0\x1a \t\n"):
            yield number, line.lstrip("\ufeff")
