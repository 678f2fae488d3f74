"""Of the tasks that a machine may be working on, those whose elements it stood by."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from siteplume.files.clock import span
from siteplume.numerics.arrays import Array
from siteplume.numerics.spans import less, united
from siteplume.planning.bim.footprints import footprints, in_frame_of
from siteplume.planning.bim.model import Model
from siteplume.planning.bookings import UNSCHEDULED, Booking, Schedule
from siteplume.record.machine_result import MachineResult
from siteplume.record.places import XY, at
from siteplume.record.totals import is_running, running_totals

REACH_M = 15.0  # an excavator's reach, and a truck beside it
TIE_M = 1.0  # about the error of a position: tasks that are no further off than the nearest by this much share
CELL_M = 0.25  # positions are rounded to this, so that few distances are worked out
FAR_M = 500.0  # a machine that never comes this near has its positions in other coordinates


class Places:
    """The footprints of the tasks in a result's time."""

    def __init__(self, model: Model, schedule: Schedule, duration_s: float, warnings: list[str]) -> None:
        current = (b.task for b in schedule.bookings if b.end_s > 0 and b.start_s < duration_s)
        self._model, self._warnings = model, warnings
        self.footprints = footprints(model, {name: schedule.tasks[name].elements for name in current})

    def narrowed(self, name: str, lanes: Sequence[MachineResult], bookings: list[Booking]) -> list[list[Booking]]:
        """The bookings of a machine, or of each lane of a fleet."""
        if not any(booking.task in self.footprints for booking in bookings):
            return [bookings] * len(lanes)
        if (places := self._around(np.vstack([lane._places[XY] for lane in lanes]))) is None:
            self._warnings.append(
                f"{name} never stood within {FAR_M:g} m of the tasks' elements, so its time is split by dates alone. "
                "Give the ground points in the model's coordinates."
            )
            return [bookings] * len(lanes)
        kept = [by_place(bookings, lane._places, places) for lane in lanes]
        each = [_passed_over_s(lane, own, bookings) for lane, own in zip(lanes, kept, strict=True)]
        far_s, unplaced_s = np.sum(each, axis=0)
        if far_s >= 1:
            self._warnings.append(
                f"{name} ran for {span(far_s)} further than {REACH_M:g} m from the elements of every task then "
                f"under way. That is {UNSCHEDULED}, unless you make it a resource of those tasks."
            )
        if unplaced_s >= 1:
            self._warnings.append(f"{name} ran for {span(unplaced_s)} with no position, which is split by dates alone.")
        return kept

    def _around(self, known: Array) -> Mapping[str, shapely.Geometry] | None:
        """The footprints in the coordinates of these positions. None where they are far from all."""
        if not len(known):
            return self.footprints
        places = in_frame_of(self._model, self.footprints, *np.median(known, axis=0))
        visited = shapely.box(*known.min(axis=0), *known.max(axis=0))
        return places if shapely.distance(list(places.values()), visited).min() <= FAR_M else None


def _passed_over_s(machine: MachineResult, kept: list[Booking], bookings: list[Booking]) -> Array:
    """Of its running time in any task's dates: how much went to none of them, and how much had no position."""
    due, taken = (united((b.start_s, b.end_s) for b in own) for own in (bookings, kept))
    spans = [np.reshape(less(due, other), (-1, 2)) for other in (taken, united(machine._places[:, :2].tolist()))]
    edges_s = np.unique(np.vstack(spans))
    ran_s = running_totals(machine, edges_s)[0] @ is_running(machine)
    return np.array([np.diff(ran_s[np.searchsorted(edges_s, own)]).sum() for own in spans])


def by_place(bookings: list[Booking], positions: Array, places: Mapping[str, shapely.Geometry]) -> list[Booking]:
    """Each booking, cut down to the times at which the machine's position does not speak for another task.

    Within reach of any task's elements, the nearest takes the time. Out of reach of all, it is left to the tasks that
    have no elements, and to those that name the machine. Where the position is not known, nothing changes.
    """
    times_s, cells, points = _stays(positions)
    edges = np.unique([*times_s, *(t for b in bookings for t in (b.start_s, b.end_s))])
    cells = np.append(cells, -1)[np.searchsorted(times_s, edges[:-1], "right") - 1]  # of each slice between edges
    spans = [slice(*np.searchsorted(edges, (b.start_s, b.end_s))) for b in bookings]

    def distances(booking: Booking, part: slice) -> Array:
        if booking.task not in places:
            return np.full(len(cells[part]), np.inf, np.float32)
        visited, visits = np.unique(cells[part], return_inverse=True)
        found = np.full(len(visited), np.inf, np.float32)
        found[visited >= 0] = shapely.distance(places[booking.task], points[visited[visited >= 0]])
        return found[visits]

    away_m, nearest_m = list(map(distances, bookings, spans)), np.full(len(cells), np.inf)
    for own_m, part in zip(away_m, spans, strict=True):
        np.minimum(nearest_m[part], own_m, out=nearest_m[part])
    kept = []
    for booking, own_m, part in zip(bookings, away_m, spans, strict=True):
        otherwise = (cells[part] < 0) | (booking.task not in places or booking.machines is not None)
        takes = np.where(nearest_m[part] <= REACH_M, own_m <= nearest_m[part] + TIE_M, otherwise)
        turns = edges[part.start + np.flatnonzero(np.diff(takes, prepend=False, append=False))]
        kept += [booking._replace(start_s=start_s, end_s=end_s) for start_s, end_s in turns.reshape(-1, 2).tolist()]
    return kept


def _stays(positions: Array) -> tuple[Array, Array, Array]:
    """When the machine came to each cell, that cell's number or -1 for none, and the middle of each cell."""
    found = at(positions, times_s := np.unique(positions[:, :2]))
    rounded = (found[is_known := np.isfinite(found[:, 0])] / CELL_M).round() * CELL_M
    middles, numbers = np.unique(rounded @ [1, 1j], return_inverse=True)
    cells = np.full(len(found), -1)
    cells[is_known] = numbers
    moved = np.diff(cells, prepend=-2) != 0
    return times_s[moved], cells[moved], shapely.points(middles.real, middles.imag)
