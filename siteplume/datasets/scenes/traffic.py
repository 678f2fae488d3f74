"""What moves around the excavator: trucks, people, falling soil and spray."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from siteplume.datasets.scenes import fleet, props
from siteplume.datasets.scenes.components import paint
from siteplume.datasets.scenes.excavator import Excavator
from siteplume.datasets.scenes.mesh import Material, Mesh, rotation, triangles
from siteplume.datasets.scenes.work import Stop, Work
from siteplume.numerics.arrays import Array

Actor: TypeAlias = Callable[[float], Mesh | None]  # where it is at a time, if anywhere
AWAY_M = 35.0


def actors(
    rng: np.random.Generator, work: Work, soil: Material, machine: Excavator, bustle: float, broadside: bool
) -> Iterator[Actor]:
    """`bustle` scales how many come. Trucks and people favour the times when the excavator waits.

    A truck that is loaded `broadside` stands square to the arm, and so hides the most.
    """
    duration_s = work.timeline.duration_s
    waits = [s.start_s + s.duration_s / 2 for s in work.timeline if s.activity == "idling"]

    def truck() -> Mesh:
        return fleet.truck(rng, soil, machine.colour if rng.random() < 0.25 else paint(rng), work.rim_m).posed()

    visits: list[list[Stop]] = []
    for dump in work.dumps:
        yield falling_soil(rng, dump, soil)
        last = visits[-1][-1] if visits else None
        if last and np.linalg.norm(dump.place - last.place) < 2 and not any(last.end_s < w < dump.end_s for w in waits):
            visits[-1].append(dump)
        else:
            visits.append([dump])
    if work.loads_trucks:
        yield from (_loaded_truck(rng, truck(), visit, broadside) for visit in visits)
    for time_s in [*waits, *rng.uniform(0, duration_s, round(duration_s / 50))]:
        if rng.random() < 0.5 * bustle:
            build = (fleet.truck, fleet.truck, fleet.loader, fleet.dozer, fleet.car)[rng.integers(5)]
            yield _passing(rng, build(rng, soil, paint(rng)).posed(), time_s, np.array([*work.pose(time_s)[:2], 0]))
    for _ in range(rng.poisson(1.5 * bustle)):
        yield walker(rng, duration_s, machine.scale)
    if rng.random() < 0.15 * bustle:
        yield _spray(rng)


def _loaded_truck(rng: np.random.Generator, mesh: Mesh, dumps: list[Stop], broadside: bool) -> Actor:
    """Backs in under the bucket, stands for its loads, and drives off."""
    heading = dumps[0].bearing + (rng.choice([-1, 1]) * rng.uniform(1.3, 1.7) if broadside else rng.uniform(-1.7, 1.7))
    patience = rng.choice([1, 5], p=[0.2, 0.8] if broadside else [0.6, 0.4])
    arrives_s = dumps[0].start_s - patience * rng.uniform(1, 6)
    leaves_s = dumps[-1].end_s + patience * rng.uniform(1, 5)
    acceleration = rng.uniform(0.25, 1.0)

    def at(time_s: float) -> Mesh | None:
        away_m = acceleration / 2 * max(arrives_s - time_s, time_s - leaves_s, 0) ** 2
        return mesh.moved(dumps[0].place + rotation(heading)[:, 0] * away_m, heading) if away_m < AWAY_M else None

    return at


def _passing(rng: np.random.Generator, mesh: Mesh, nearest_s: float, machine: Array) -> Actor:
    heading, speed, gap_m = rng.uniform(0, 2 * np.pi), rng.uniform(1.5, 5), rng.uniform(6, 11)

    def at(time_s: float) -> Mesh | None:
        along_m = speed * (time_s - nearest_s)
        return mesh.moved(machine + rotation(heading) @ (along_m, gap_m, 0), heading) if abs(along_m) < AWAY_M else None

    return at


def walker(rng: np.random.Generator, duration_s: float, scale: float, range_m: float = 10) -> Actor:
    person = props.Person(rng)
    points = rng.uniform(-range_m, range_m, (int(duration_s / 3) + 2, 2))
    legs = np.diff(points, axis=0)
    times = np.cumsum([0, *np.linalg.norm(legs, axis=1) / rng.uniform(0.7, 1.5)])

    def at(time_s: float) -> Mesh:
        dx, dy = legs[min(int(np.searchsorted(times, time_s, "right")), len(legs)) - 1]
        x, y = (float(np.interp(time_s, times, axis)) for axis in points.T)
        return person.posed((0, 0, 0), np.arctan2(dy, dx), 5.5 * time_s).scaled(scale).moved((x, y, 0))

    return at


def falling_soil(rng: np.random.Generator, dump: Stop, soil: Material) -> Actor:
    count = rng.integers(10, 500)
    released_s = dump.start_s + (dump.end_s - dump.start_s) * rng.beta(1.5, 2, count)
    clods = rng.normal(0, 0.14, (count, 3, 3)) + rng.normal(0, 0.25, (count, 1, 3)) + dump.place
    clods += rotation(dump.bearing) @ (-0.6, 0, dump.height - 0.9)
    material = soil._replace(colour=np.multiply(soil.colour, rng.uniform(0.4, 0.9)), part=0)

    def at(time_s: float) -> Mesh | None:
        age_s = time_s - released_s
        falling = (age_s > 0) & (age_s < 0.9)
        return (
            triangles(clods[falling] - age_s[falling, None, None] ** 2 * (0, 0, 4.9), material)
            if falling.any()
            else None
        )

    return at


def _spray(rng: np.random.Generator) -> Actor:
    """A hose that wets the work."""
    aim, phases = rotation(rng.uniform(0, 2 * np.pi)), rng.random(400)
    velocities, drops = aim @ (7, 0, 8) + rng.normal(0, 0.35, (400, 3)), rng.normal(0, 0.07, (400, 3, 3))
    nozzle = aim @ (-13, rng.uniform(-4, 4), 1)

    def at(time_s: float) -> Mesh:
        age_s = 1.7 * ((phases + time_s / 1.7) % 1)[:, None]
        places = nozzle + velocities * age_s - age_s**2 * (0, 0, 4.9)
        return triangles(drops + places[:, None], Material((290, 285, 280), contrast=0))

    return at
