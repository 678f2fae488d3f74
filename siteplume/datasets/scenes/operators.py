"""The scripts of the machines that stay on a site: the one that loads the trucks, and those that work beside it."""

from typing import NamedTuple

import numpy as np

from siteplume.datasets.scenes import fleet
from siteplume.datasets.scenes.components import paint
from siteplume.datasets.scenes.driving import Driver, Machine, Spot
from siteplume.datasets.scenes.excavator import Excavator
from siteplume.datasets.scenes.haulage import Haulage
from siteplume.datasets.scenes.mesh import Material, Mesh, heap
from siteplume.datasets.scenes.work import Stop, Work
from siteplume.site.kinds import Kind


class Loading(NamedTuple):
    machine: Machine
    heaps: list[Mesh]
    dumps: list[Stop]


def _pause_s(rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(2), np.log(40))))


class _TruckLoading(Work):
    """An excavator that stands at `spot`, facing the bay, and waits with a full bucket when no truck is there."""

    def __init__(self, rng: np.random.Generator, until_s: float, pace: float, haulage: Haulage, spot: Spot) -> None:
        self._haulage, self._spot = haulage, spot
        self._digs_towards = -np.pi / 2 + rng.choice([-1, 1]) * rng.uniform(1.5, 2.8)
        self.emptied: list[Stop] = []
        super().__init__(rng, until_s, pace, level=True)

    def _cycle(self) -> None:
        rng, u = self._rng, self._rng.uniform
        ready_s, buckets = self._haulage.fetch()
        for _ in range(buckets):
            self._swing(self._digs_towards + rng.normal(0, 0.12), u(6.3, 8), self._floor + 0.7, u(-1.3, -0.6), False)
            if u() < 0.05:
                self._idle()
            self._dig()
            if u() < 0.5:
                self._wait(ready_s - 2)
            height = self._haulage.rim_m + 1 + self._clearance_m / 2
            self._swing(self._spot.heading + rng.normal(0, 0.04), u(5.8, 6.4), height, u(-3.3, -2.9), True)
            self._wait(ready_s)
            self._dump()
            self.emptied.append(self.dumps[-1]._replace(place=self.dumps[-1].place + self._spot.place))
        self._haulage.dismiss(self.emptied[-buckets:])

    def _wait(self, until_s: float) -> None:
        if until_s > self._now:
            self._label("idling", max(until_s - self._now, 2))

    def machine(self, model: Excavator) -> Machine:
        def posed(time_s: float) -> Mesh:
            return model.posed(self.pose(time_s - self._lead_s)._replace(x=self._spot.x, y=self._spot.y))

        return Machine(Kind.EXCAVATOR, "excavator", self._segments, {}, posed, lambda _: self._spot.place)


def excavator(rng: np.random.Generator, soil: Material, haulage: Haulage, until_s: float, pace: float) -> Loading:
    spot = Spot(0, 0, rng.uniform(-0.45, 0.45) - np.pi / 2).ahead(-7)
    work = _TruckLoading(rng, until_s, pace, haulage, spot)
    face = work.digs[0]
    spoil = heap(rng, face.place + spot.place, rng.uniform(2, 3), np.clip(face.height - 0.6, 0.4, 3), soil)
    return Loading(work.machine(Excavator(rng, soil)), [spoil], work.emptied)


def loader(rng: np.random.Generator, soil: Material, haulage: Haulage, until_s: float, pace: float) -> Loading:
    """It works in a V between heap and truck, and sometimes carries to a stockpile while no truck is there."""
    u, side, vehicle = rng.uniform, rng.choice([-1, 1]), fleet.loader(rng, soil, paint(rng))
    out_m = vehicle.chassis.corners[..., 0].max() + max(truck.high[1] for truck in haulage.trucks) + 0.2
    reach_m, veer, leg_m = vehicle.pivot[0] + vehicle.length, side * u(0.8, 1.1), u(5.5, 8)
    at_truck = Spot(0, out_m, -np.pi / 2)
    apex = at_truck.ahead(-leg_m, veer)
    at_heap = apex.ahead(leg_m, veer)
    far_apex, at_pile = Spot(-4 * side, out_m + 12, -np.pi / 2), Spot(-9 * side, out_m + 6, -np.pi / 2 - 1.4 * side)
    driver, speed, carries = Driver(rng, vehicle, soil, apex), u(1.6, 2.8) / pace, rng.choice([0, 0.5])
    dumps: list[Stop] = []

    def fill(back_to: Spot) -> None:
        spot = at_heap.ahead(u(-0.3, 0.3), rng.normal(0, 0.08))
        driver.drive(spot, speed * u(0.8, 1.2), raised=0, tilt=0)
        driver.drive(spot.ahead(u(0.6, 1.4)), u(0.3, 0.8), "digging", raised=u(0, 0.12), tilt=u(0, 0.3), load=0.6)
        driver.work("digging", pace * u(1, 3.5), raised=u(0.15, 0.4), tilt=u(0.55, 0.8), load=1)
        driver.drive(back_to, -speed * u(0.7, 1.2), raised=u(0.15, 0.55))

    def empty(spot: Spot, raised: float, back_to: Spot) -> None:
        driver.drive(spot, speed * u(0.5, 1), raised=raised)
        from_s, pitch = driver.now_s, np.interp(raised, (0, 1), vehicle.pitches)
        lip = spot.ahead(vehicle.pivot[0] + vehicle.length * np.cos(pitch) + 1.3)
        if u() < 0.4:
            driver.drive(spot.ahead(u(0.15, 0.3)), u(0.08, 0.15), "dumping", tilt=u(-1, -0.7), load=0)
        else:
            driver.work("dumping", pace * u(2, 4.5), tilt=u(-1, -0.7), load=0)
        height = vehicle.pivot[2] + vehicle.length * np.sin(pitch) + 0.4
        dumps.append(Stop(from_s + 0.4, driver.now_s, lip.place, lip.heading, height))
        driver.work("dumping", u(0.6, 1.5), tilt=u(-0.3, 0.2))
        driver.drive(back_to, -speed * u(0.7, 1.2), raised=u(0.2, 0.7), tilt=0.2)

    while driver.now_s < until_s:
        ready_s, buckets = haulage.fetch()
        if ready_s > driver.now_s + 35 and u() < carries:
            fill(far_apex)
            empty(at_pile, u(0.5, 0.9), far_apex)
        elif u() < 0.5:  # it waits with an empty bucket
            driver.wait(ready_s - 8 if ready_s > driver.now_s + 10 else 0)
        for _ in range(buckets):
            if u() < 0.2:
                driver.wait(driver.now_s + _pause_s(rng))
            fill(apex.ahead(u(-1, 0.5), rng.normal(0, 0.08)))
            if ready_s > driver.now_s:
                driver.wait(max(ready_s, driver.now_s + 2))
            empty(at_truck._replace(x=u(-0.6, 0.6)), 1, apex)
        haulage.dismiss(dumps[-buckets:])
    spots = [at_heap, at_pile] if carries else [at_heap]
    heaps = [heap(rng, spot.ahead(reach_m + 3).place, u(2.8, 3.5), u(1.3, 3.2), soil) for spot in spots]
    return Loading(driver.machine(Kind.LOADER, "skid_steer" if vehicle.pivot[0] < 0 else "loader"), heaps, dumps)


def shuttle(
    rng: np.random.Generator, soil: Material, type: str, lane: tuple[Spot, Spot], until_s: float, pace: float
) -> Machine:
    """A machine of a `type` in `fleet` goes up and down its lane, and pauses. A backhoe or crane works in place too."""
    u = rng.uniform
    driver = Driver(rng, getattr(fleet, type)(rng, soil, paint(rng)), soil, lane[0])
    speed, pauses = rng.choice([u(0.3, 0.7), u(0.7, 2)], p=[0.3, 0.7]), u(0.35, 0.7)
    speed /= max(pace - 0.2, 1)
    while driver.now_s < until_s:
        for end, sign in ((lane[1], 1), (lane[0], -1)):
            x, y, _ = end.ahead(-sign * u(0, 1.5)).place + rng.normal(0, 0.4, 3)
            to, pushes = Spot(x, y, end.heading + rng.normal(0, 0.12)), type == "dozer" and sign > 0
            if pushes:
                driver.drive(to, speed * u(0.7, 1.1), raised=0, load=u(0.3, 1))
                driver.drive(to.ahead(0.5), 0.5, raised=u(0.2, 0.8), load=0)
            else:
                driver.drive(to, sign * speed * u(0.9, 1.5), raised=u(0, 0.4))
            for _ in range(rng.integers(0, 9) if type in ("backhoe", "crane") else 0):
                if type == "crane":
                    driver.work("digging", u(2, 6), raised=(driver.joints(driver.now_s).raised + u(0.25, 0.75)) % 1)
                else:
                    driver.work("digging", u(1.5, 3), slew=u(-0.8, 0), dip=u(0.1, 0.35))
                    driver.work("digging", u(1.5, 3), slew=u(0, 0.8), dip=u(-0.3, 0))
                driver.wait(driver.now_s + _pause_s(rng) * (u() < 0.2))
            driver.wait(driver.now_s + _pause_s(rng) * (u() < pauses))
    return driver.machine(Kind.OTHER, type)


def passing(rng: np.random.Generator, soil: Material, lane: tuple[Spot, Spot], until_s: float) -> list[Machine]:
    """Cars and trucks that drive along one lane of a public road again and again. One speed keeps them apart."""
    speed, machines, start = rng.uniform(6, 14), [], lane[0]
    for delay_s in rng.uniform(0, 10) + np.cumsum(rng.uniform(4, 9, 2)):
        kind = Kind.TRUCK if rng.random() < 0.5 else None
        driver = Driver(rng, (fleet.truck if kind else fleet.car)(rng, soil, paint(rng)), soil, start)
        driver.reappear(delay_s, start)
        while driver.now_s < until_s:
            driver.cruise(lane[1], speed)
            driver.reappear(driver.now_s + 5, start)
        machines.append(driver.machine(kind, "truck" if kind else "car", is_traffic=True))
    return machines
