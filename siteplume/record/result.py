"""What an analysis found, and its JSON."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal

from siteplume.emissions_bridge.rates import QUANTITIES, Amounts
from siteplume.errors import UsageError
from siteplume.record.machine_result import MachineResult, rounded
from siteplume.record.marks import Visit, visits_in
from siteplume.record.notebook import result_html
from siteplume.record.parking import Parking
from siteplume.record.rows import ROWS
from siteplume.site.layout import Layout
from siteplume.site.presentation import Presentation

if TYPE_CHECKING:
    from siteplume.numerics.arrays import Array
    from siteplume.record.zoning import Share, Spent

FORMAT_VERSION = 1
SIMULATED = "no video: the activities are simulated"  # in place of what a model learned from
SIMULATED_WARNING = "These figures are simulated, and are of no real site."
# Stored results are known by these very words when they are scored.
TRAINED_ON = "The model learned from this video, so it does better here than it will on others."


@dataclass(frozen=True)
class DayRow:
    """One machine on one day."""

    machine: MachineResult
    camera: str
    start: datetime | None = None  # of its timeline; None for a recording with no clock time
    recordings: tuple[tuple[str, str], ...] = ()  # each one's name, and the folder of its report

    def to_dict(self) -> dict[str, Any]:
        figures = self.machine._figures()
        return {
            "day": self.start and self.start.date().isoformat(),
            "machine": self.machine.name,
            "camera": self.camera,
            "start": self.start and self.start.isoformat(timespec="seconds"),
            "working_share": figures["productivity"]["working_share"],
            **{name: figures[name] for name in ("cycles", "seconds", "coverage", "totals", "rates_source")},
        }


@dataclass(frozen=True)
class Result:
    """The machines of one video, label file or period."""

    source: str
    duration_s: float
    machines: list[MachineResult]
    warnings: list[str]
    model: str | None = None  # what the model learned from; None where the activities came from labels
    start: datetime | None = None  # the clock time of second 0, where it is known
    _parking: Parking = field(default_factory=Parking, repr=False)
    _days: Sequence[DayRow] = field(default=(), repr=False)
    _presentation: Presentation = field(default_factory=Presentation, repr=False)
    _visits: Sequence[Visit] = field(default=(), repr=False)  # where they do not follow from its machines

    @property
    def totals(self) -> Amounts:
        """Of all its machines."""
        return added(machine.totals for machine in self.machines)

    @cached_property
    def visits(self) -> list[Visit]:
        """Of its fleets' trucks, in order of arrival."""
        each = (visits_in(m.name, m._evidence.marks, m._explained) for m in self.machines if m.fleet)
        return sorted(self._visits or chain.from_iterable(each), key=attrgetter("arrival_s"))

    @property
    def _layout(self) -> Layout | None:
        """None where there is no plan to speak of."""
        return self._presentation.layout or (Layout() if any(len(m._places) for m in self.machines) else None)

    @cached_property
    def _steps_s(self) -> "Array":
        from siteplume.record import zoning

        return zoning.steps_s(self.start, self.duration_s)

    @cached_property
    def _spent(self) -> list[tuple[MachineResult, "Spent"]]:
        from siteplume.record import zoning

        return [(machine, zoning.Spent.of(machine, self._steps_s)) for machine in self.machines]

    @cached_property
    def _zones(self) -> list["Share"]:
        from siteplume.record import zoning

        return zoning.shares(self._spent, layout.zones) if (layout := self._layout) else []

    @property
    def _own_warnings(self) -> list[str]:
        """Less those that any result at the same rates gives again."""
        again = {text for m in self.machines for text in (*m._target.rates.warnings, *m._rate_warnings)}
        return [warning for warning in self.warnings if warning not in again]

    def to_dict(self) -> dict[str, Any]:
        return self._with_machines([machine.to_dict() for machine in self.machines])

    def to_records(self, by: Literal["segment", "machine", "frame"] = "segment") -> list[dict[str, Any]]:
        """Flat rows, as a DataFrame takes them."""
        if by not in ROWS:
            raise UsageError(f"to_records({by!r}): choose from {', '.join(ROWS)}")
        return [{"machine": m.name, "kind": m.kind} | row for m in self.machines for row in ROWS[by](m)]

    def _repr_html_(self) -> str:
        return result_html(self.source, self.duration_s, self.machines, self.warnings)

    def _with_machines(self, machines: list[dict[str, Any]]) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "source": self.source,
            **({"site": self._presentation.name} if self._presentation.name else {}),
            "start": self.start and self.start.isoformat(),
            "timezone": self.start and str(self.start.tzinfo),
            "working_hours": self.start and self._parking.to_dict()["working_hours"],
            "working_days": self.start and self._parking.to_dict()["working_days"],
            "duration_s": round(self.duration_s, 6),
            "warnings": self.warnings,
            **({"model": self.model} if self.model else {}),
            "totals": rounded(self.totals),
            "machines": machines,
            "visits": [visit._asdict() for visit in self.visits],
            **(layout.to_dict() | {"zones": [z.to_dict() for z in self._zones]} if (layout := self._layout) else {}),
            **({"days": [row.to_dict() for row in self._days]} if self._days else {}),
        }


def is_trained_on(warnings: Iterable[str]) -> bool:
    """A report of many recordings puts each one's name before its warnings."""
    return any(TRAINED_ON in warning for warning in warnings)


def shown(machines: Sequence[MachineResult], listed: Collection[str]) -> list[MachineResult]:
    """Less a fleet's empty lanes. A `listed` fleet that never came keeps one, to say so."""
    kept, fleets = [], {machine.fleet for machine in machines if machine._is_seen}
    for machine in machines:
        if machine._is_seen or not machine.fleet or (machine.fleet in listed and machine.fleet not in fleets):
            kept.append(machine)
            fleets.add(machine.fleet)
    return kept or list(machines[:1])


def by_name(machines: Iterable[MachineResult]) -> dict[str, list[MachineResult]]:
    """Each machine alone, and each fleet's together."""
    groups: dict[str, list[MachineResult]] = {}
    for machine in machines:
        groups.setdefault(machine.fleet or machine.name, []).append(machine)
    return groups


def added(amounts: Iterable[Amounts]) -> Amounts:
    """A sum is null where any of its parts is, since it would pass for the whole."""
    totals: Amounts = dict.fromkeys(QUANTITIES, 0.0)
    for part in amounts:
        totals = {q: None if (a := totals[q]) is None or (b := part[q]) is None else a + b for q in QUANTITIES}
    return totals
