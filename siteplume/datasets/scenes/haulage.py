"""The script of the trucks: they come, queue, stand to be loaded, perhaps tip, and go. The bay is at the origin."""

from typing import NamedTuple

import numpy as np

from siteplume.datasets.scenes import fleet
from siteplume.datasets.scenes.components import paint
from siteplume.datasets.scenes.driving import Driver, Spot, along, curve, distances
from siteplume.datasets.scenes.mesh import Material
from siteplume.datasets.scenes.work import Stop

ROAD_M = 52.0  # from the head of the queue to where trucks appear


class Trip(NamedTuple):
    truck: int
    start_s: float
    in_bay_s: float
    buckets: list[Stop]
    pulls_away_s: float
    end_s: float


class Haulage:
    """Trucks keep to y < 2, and leave the rest to the loading machine, which has each `fetch`ed and `dismiss`ed."""

    def __init__(self, rng: np.random.Generator, soil: Material) -> None:
        u, way = rng.uniform, rng.choice([-1, 1])
        self._rng, self.rim_m, livery = rng, u(2.3, 3.1), paint(rng)

        def spot(x: float, y: float, heading: float) -> Spot:
            return Spot(way * x, y, heading if way > 0 else np.pi - heading)

        self._bay, self._tip = spot(0, 0, 0), spot(u(15, 22), -u(0, 1.5), -u(0, 0.15))
        built = [fleet.truck(rng, soil, livery if u() < 0.4 else paint(rng), self.rim_m) for _ in range(4)]
        self.trucks = [Driver(rng, vehicle, soil, self._bay) for vehicle in built[: rng.integers(2, 5)]]
        gap_m = max(t.high[0] for t in self.trucks) - min(t.low[0] for t in self.trucks) + u(1.5, 2.5)
        self._turn = spot(u(10, 14), -u(9, 11), -u(0.5, 1.1)) if u() < 0.55 else None  # from where they back in
        self.head = spot(-u(2, 7), -u(6, 8), u(-0.1, 0.1)) if self._turn else spot(-gap_m, -u(0, 1), u(0, 0.15))
        self.ends = self.head.ahead(-ROAD_M, way * u(0, 2)), self._tip.ahead(45, -way * u(0, 1.8))
        self._road = curve(self.ends[0], self.head)
        self._slots_m = distances(self._road)[-1] - gap_m * np.arange(len(self.trucks) - 1)
        self._slot_free_s, self._bay_free_s, self._tip_free_s = np.zeros(len(self._slots_m)), 0.0, 0.0
        self._speed, self._tips, self._busy = u(2, 4.5), rng.choice([0, 0.9], p=[0.25, 0.75]), u(0.15, 0.65)
        self._start_s = -10.0
        self.trips: list[Trip] = []
        self.tipped: list[Stop] = []

    @property
    def _truck(self) -> Driver:
        return self.trucks[len(self.trips) % len(self.trucks)]

    def fetch(self) -> tuple[float, int]:
        """Bring the next truck to the bay. Gives when it stands there, and how many buckets it takes."""
        rng, u, truck = self._rng, self._rng.uniform, self._truck
        early_s = u(25, 70) if u() < self._busy else u(-30, 15)
        truck.reappear(max(self._bay_free_s - early_s, truck.now_s + 3, self._start_s + 8), self.ends[0])
        self._start_s = truck.now_s
        self._queue(truck)
        if self._turn:
            truck.drive(self._turn, u(1.5, 3))
            truck.wait(truck.now_s + u(2, 4) * (u() < 0.3))
            truck.drive(self._bay, -rng.choice([u(0.4, 0.8), u(0.8, 2.2)], p=[0.25, 0.75]))
        else:
            truck.drive(self._bay, u(0.6, 2.5))
        return truck.now_s, int(rng.choice([2, 3, 4, 5], p=[0.55, 0.25, 0.12, 0.08]))

    def _queue(self, truck: Driver) -> None:
        """Move up as far as the truck in front has made room, until the bay is free."""
        u, slot, at_m = self._rng.uniform, len(self._slots_m), 0.0
        free_s = self._slot_free_s.copy()
        while slot:
            truck.wait(free_s[slot - 1] + u(1, 3) if free_s[slot - 1] > truck.now_s else 0, "queueing")
            to = min(int(np.argmax(free_s <= truck.now_s + 0.01)), slot - 1)
            from_s, to_m = truck.now_s, self._slots_m[to]
            truck.follow(along(self._road, np.linspace(at_m, to_m, 60)), u(0.8, 2) if at_m else self._speed)
            passed = slice(to + 1, slot + 1)
            self._slot_free_s[passed] = np.interp(self._slots_m[passed], (at_m, to_m), (from_s, truck.now_s))
            slot, at_m = to, to_m
        truck.wait(self._bay_free_s, "queueing")
        self._slot_free_s[0] = truck.now_s + 3

    def dismiss(self, buckets: list[Stop]) -> None:
        """The truck in the bay takes these, and leaves."""
        u, truck = self._rng.uniform, self._truck
        in_bay_s = truck.now_s
        for count, bucket in enumerate(buckets, 1):
            truck.wait(bucket.start_s + 0.3, "being_loaded")
            truck.receive(bucket.end_s - bucket.start_s + 0.5, count / len(buckets))
        truck.wait(max(truck.now_s + u(1.5, 4), self._tip_free_s), "being_loaded")
        away_s = truck.now_s
        if u() < self._tips:
            truck.drive(self._tip, u(1.2, 3))
            self._bay_free_s = truck.now_s - 2
            truck.wait(truck.now_s + u(2, 6) * (u() < 0.3))
            truck.work("dumping", u(2, 5), raised=0.45)
            from_s, tail = truck.now_s, self._tip.ahead(truck.low[0])
            truck.work("dumping", u(3, 7), raised=u(0.8, 1.1), load=0)
            self.tipped.append(Stop(from_s, truck.now_s, tail.place, tail.heading, 2.3))
            truck.work("dumping", u(4, 9), raised=0)
            self._tip_free_s = truck.now_s
            truck.drive(self.ends[1], self._speed)
        else:
            truck.follow(np.vstack([curve(self._bay, self._tip), curve(self._tip, self.ends[1])[1:]]), self._speed)
            self._bay_free_s = away_s + 3 + 10 / self._speed
        number = self.trucks.index(truck)
        self.trips.append(Trip(number, self._start_s, in_bay_s, buckets, away_s, truck.now_s))
