"""Works out a site's truth from its script and its pictures."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from siteplume.datasets.scenes.driving import Machine
from siteplume.datasets.scenes.haulage import Trip
from siteplume.datasets.scenes.layout import Layout
from siteplume.datasets.scenes.mesh import Mesh
from siteplume.datasets.scenes.raster import Canvas, View
from siteplume.datasets.scenes.truth import Cause, Idle, MachineTruth, Visit
from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import WHOLE_PICTURE, Box
from siteplume.timeline import Segment, Timeline, between, without

NEAREST_M = 0.3  # anything nearer to the camera's plane is taken to be this far


class Observation(NamedTuple):
    on_site: bool
    box: Box | None = None
    in_view: bool = False
    visible: float = 0.0


def in_picture(view: View, points: Array, margin: float) -> Array:
    """Which points lie at least `margin`, as a fraction, inside the edges."""
    seen = view.project(points)
    fractions = seen[:, :2] / seen[:, 2:].clip(NEAREST_M) / view.size
    return (seen[:, 2] > NEAREST_M) & (np.abs(fractions - 0.5) < 0.5 - margin).all(axis=1)


def observe(mesh: Mesh | None, part: int, view: View, canvas: Canvas) -> Observation:
    """The visible share is sampled at the middle of each triangle, which counts by its area in the picture."""
    if mesh is None or not in_picture(view, mesh.corners[::4, 0], -0.1).any():
        return Observation(mesh is not None)
    x, y, depth = view.project(np.maximum(mesh.corners, (-np.inf, -np.inf, 0))).T.copy()
    depth = depth.clip(NEAREST_M)
    x, y, (width, height) = x / depth, y / depth, view.size
    whole = Box(x.min() / width, y.min() / height, x.max() / width, y.max() / height)
    if not whole.clipped().area:
        return Observation(True)
    areas = np.abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]))
    column, row = x.mean(axis=0).round().astype(int), y.mean(axis=0).round().astype(int)
    inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
    at, areas = (row[inside], column[inside]), areas[inside]
    hidden = (canvas.part[at] != part) & (canvas.nearness[at] * (depth.mean(axis=0)[inside] - 0.5) > 1)
    visible = round(float(areas[~hidden].sum() / (areas.sum() + 1e-9)), 2)
    box = Box(*np.round(whole.clipped(), 4).tolist())
    return Observation(True, box, bool(whole.share_in(WHOLE_PICTURE) >= 0.5), visible)


def ground(view: View) -> list[tuple[float, float, float, float]]:
    """Six points of the plane z = 0 in the picture, far apart."""
    points = np.random.default_rng(0).uniform(-25, 25, (20_000, 3)).round(2) * (1, 1, 0)
    points += view.target.round() * (1, 1, 0)
    points = points[in_picture(view, points, 0.03)]
    chosen = points[:1]
    for _ in range(6):
        chosen = np.vstack([chosen, points[np.linalg.norm(points[:, None] - chosen, axis=2).min(axis=1).argmax()]])
    seen = view.project(chosen[1:])
    return [tuple(row) for row in np.hstack([seen[:, :2] / seen[:, 2:] / view.size, chosen[1:, :2]]).round(6).tolist()]


def machines(
    layout: Layout, seen: Sequence[Sequence[Observation]], lead_s: float, duration_s: float, fps: float
) -> list[MachineTruth]:
    """`seen` holds each frame's observation of each machine. The film begins at `lead_s` of the script."""
    truths, counts, trips = [], Counter[str](), layout.haulage.trips
    for number, (machine, track) in enumerate(zip(layout.machines, zip(*seen, strict=True), strict=True)):
        in_view = np.array([one.in_view for one in track])
        edges = np.flatnonzero(np.diff(~in_view, prepend=False, append=False)).reshape(-1, 2) / fps
        scripted = between(machine.segments, lead_s, lead_s + duration_s, lead_s)
        timeline = Timeline(without(scripted, edges.tolist()), duration_s)
        times_s = lead_s + np.arange(len(track)) / fps
        name = f"passing-{machine.type}" if machine.is_traffic else machine.type
        counts[name] += 1
        own = [trip for trip in trips if trip.truck == number - 1]
        truths.append(
            MachineTruth(
                name=f"{name}-{counts[name]}",
                kind=machine.kind,
                type=machine.type,
                is_traffic=machine.is_traffic,
                segments=list(timeline),
                idles=[
                    Idle(start_s=s.start_s, end_s=s.end_s, cause=_cause(s, lead_s, machine, [] if number else trips))
                    for s in timeline
                    if s.activity == "idling"
                ],
                visits=list(_visits(own, times_s[in_view], lead_s, duration_s, fps)),
                boxes=[one.box for one in track],
                visible=[one.visible for one in track],
                places_m=[
                    tuple(machine.place(t)[:2].round(3)) if one.on_site else None
                    for t, one in zip(times_s, track, strict=True)
                ],
            )
        )
    return truths


def _cause(idle: Segment, lead_s: float, machine: Machine, loads: list[Trip]) -> Cause:
    """A machine that `loads` trucks had none if the bay was empty for most of the wait."""
    start_s, end_s = idle.start_s + lead_s, idle.end_s + lead_s
    if loads:
        served_s = sum(max(min(trip.buckets[-1].end_s, end_s) - max(trip.in_bay_s, start_s), 0) for trip in loads)
        return "no_truck" if served_s < idle.duration_s / 2 else "unknown"
    return machine.causes[max(from_s for from_s in machine.causes if from_s <= (start_s + end_s) / 2)]


def _visits(trips: list[Trip], in_view_s: Array, lead_s: float, duration_s: float, fps: float) -> Iterator[Visit]:
    def filmed(script_s: float) -> float | None:
        return round(script_s - lead_s, 3) if 0.001 < script_s - lead_s < duration_s - 0.001 else None

    for trip in trips:
        if len(shown_s := in_view_s[(in_view_s >= trip.start_s) & (in_view_s < trip.end_s)]):
            yield Visit(
                arrival_s=filmed(shown_s[0]),
                loading_start_s=filmed(trip.buckets[0].start_s),
                loading_end_s=filmed(trip.buckets[-1].end_s),
                buckets=sum(filmed((bucket.start_s + bucket.end_s) / 2) is not None for bucket in trip.buckets),
                pulls_away_s=filmed(trip.pulls_away_s),
                departure_s=filmed(shown_s[-1] + 1 / fps),
            )
