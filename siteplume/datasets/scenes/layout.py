"""Who and what is on a site, and where, so that nothing drives through anything else."""

import numpy as np

from siteplume.datasets.scenes import fleet, operators, props, traffic
from siteplume.datasets.scenes.components import paint
from siteplume.datasets.scenes.driving import Machine, Spot, curve
from siteplume.datasets.scenes.haulage import Haulage
from siteplume.datasets.scenes.mesh import Mesh, block, join, rotation
from siteplume.numerics.arrays import Array
from siteplume.site.kinds import Kind

EXTRAS = ("roller", "grader", "backhoe", "crane")
FLAT_M = 100.0  # the ground is level as far as anything drives
QUEUE_AHEAD_S = 120.0  # the script runs on, since trucks that are loaded after the film already queue in it


class Layout:
    """`machines` begins with the one that loads. `wanted` names a type of machine that must be there."""

    def __init__(self, rng: np.random.Generator, until_s: float, pace: float, bustle: float, wanted: str) -> None:
        self._rng, self._soil = rng, props.earth(rng)
        soil, script_s = self._soil, until_s + QUEUE_AHEAD_S
        self.haulage = haulage = Haulage(rng, soil)
        operate = operators.loader if wanted == "loader" or rng.random() < 0.5 else operators.excavator
        loading = operate(rng, soil, haulage, script_s, pace)
        self.machines = [loading.machine, *(truck.machine(Kind.TRUCK, "truck") for truck in haulage.trucks)]
        self._fixtures = list(loading.heaps)
        self.taken = np.vstack([*(_swept(m, script_s) for m in self.machines), *map(_footprint, loading.heaps)])
        if rng.random() < 0.35:
            self._road(until_s)
        extras = {wanted} & set(EXTRAS) | set(rng.choice(EXTRAS, rng.choice(3, p=[0.4, 0.45, 0.15])).tolist())
        for type in ["dozer", *sorted(extras)]:
            self.machines.append(operators.shuttle(rng, soil, type, self._lane(), until_s + 1, pace))
        self.actors = [traffic.falling_soil(rng, dump, soil) for dump in loading.dumps + haulage.tipped]
        self.actors += [self._walker(until_s) for _ in range(1 + rng.poisson(2 * bustle))]
        self.actors += [self._parked_car() for _ in range(rng.integers(4))]

    def _free(self, shape: Array, margin_m: float, within_m: float) -> Spot:
        """Take a spot, near the bay if there is room, where the points of `shape` keep clear of all else."""
        while True:
            x, y = self._rng.uniform(-within_m, within_m, 2)
            spot = Spot(x, y, self._rng.uniform(0, 2 * np.pi))
            points = spot.place[:2] + shape @ rotation(spot.heading)[:2, :2].T
            if np.linalg.norm(points[:, None] - self.taken, axis=2).min() > margin_m:
                self.taken = np.vstack([self.taken, points])
                return spot
            within_m += 0.15

    def _lane(self) -> tuple[Spot, Spot]:
        length_m, veer = self._rng.uniform(6, 14), self._rng.normal(0, 0.3)
        start = Spot(-length_m / 2, 0, 0)
        shape = curve(start.ahead(-3), start.ahead(length_m, veer).ahead(4))[::6, :2]
        start = self._free(shape, 4, 10).ahead(-length_m / 2)
        return start, start.ahead(length_m, veer)

    def _road(self, until_s: float) -> None:
        y, end_m = self.taken[:, 1].max() + self._rng.uniform(6, 9), FLAT_M - 10
        tarmac = self._soil._replace(colour=np.full(3, self._rng.uniform(50, 150)), contrast=0.25)
        self._fixtures.append(block((-FLAT_M, y - 4.5, -0.1), (FLAT_M, y + 4.5, 0.03), tarmac))
        for start in (Spot(-end_m, y - 2.2, 0), Spot(end_m, y + 2.2, np.pi)):
            lane = start, start.ahead(2 * end_m)
            self.machines += operators.passing(self._rng, self._soil, lane, until_s)
            self.taken = np.vstack([self.taken, curve(*lane)[:, :2]])

    def _walker(self, until_s: float) -> traffic.Actor:
        walk, place = traffic.walker(self._rng, 2 * until_s, 1, 2.5), self._free(np.zeros((1, 2)), 4, 10).place
        return lambda time_s: (mesh := walk(time_s)) and mesh.moved(place)

    def _parked_car(self) -> traffic.Actor:
        car = fleet.car(self._rng, self._soil, paint(self._rng)).posed()
        spot = self._free(_footprint(car), 2.5, 18)
        parked = car.moved(spot.place, spot.heading)
        return lambda _: parked

    def scenery(self, eye: Array, subjects: Array) -> Mesh:
        """Nothing tall is put between the eye and the points in `subjects`."""
        rng = self._rng
        sight = np.linspace(eye, subjects, 12).reshape(-1, 3)
        self.taken = np.vstack([self.taken, sight[sight[:, 2] < 15, :2]])
        things = [(props.clutter(rng, self._soil), 3, 22) for _ in range(rng.integers(5, 18))]
        things += [(props.building(rng), 10, 50) for _ in range(rng.integers(1, 4) * (rng.random() < 0.55))]
        if rng.random() < 0.2:
            things.append((fleet.conveyor(rng, self._soil, paint(rng)).posed(), 3, 22))
        pieces = []
        for thing, margin_m, within_m in things:
            spot = self._free(_footprint(thing, 3), margin_m, within_m)
            pieces.append(thing.moved(spot.place, spot.heading))
        return join([*self._fixtures, *pieces, props.ground(rng, self._soil, FLAT_M + 10)])


def _footprint(mesh: Mesh, cell_m: float = 1.5) -> Array:
    return _thinned(mesh.corners.reshape(-1, 3)[:, :2], cell_m)


def _thinned(points: Array, cell_m: float) -> Array:
    cells = np.unique(np.round(points / cell_m) @ (1, 1j))
    return np.column_stack([cells.real, cells.imag]) * cell_m


def _swept(machine: Machine, until_s: float) -> Array:
    """The ground that it passes over."""
    times = [t for s in machine.segments if s.activity != "idling" for t in np.arange(s.start_s, s.end_s, 1.5)]
    meshes = filter(None, (machine.posed(t) for t in times[:150] if t < until_s))
    return _thinned(np.vstack([np.zeros((1, 2)), *(mesh.corners[::5, 0, :2] for mesh in meshes)]), 1.5)
