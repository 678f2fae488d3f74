"""A vehicle's path and joints over time, the labels that describe them, and its mesh at any moment."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from siteplume.datasets.scenes.fleet import Vehicle
from siteplume.datasets.scenes.mesh import Material, Mesh, heap, join, rotation
from siteplume.datasets.scenes.truth import Cause
from siteplume.numerics.arrays import Array
from siteplume.site.kinds import Kind
from siteplume.timeline import Segment

STEP_S = 0.1  # between the poses that are kept
HOE_PIVOT = np.array([-2, 0, 0.7])


class Spot(NamedTuple):
    x: float
    y: float
    heading: float

    def ahead(self, metres: float, veer: float = 0.0) -> "Spot":
        """Along an arc that turns by `veer`."""
        x, y, _ = metres * rotation(self.heading + veer / 2)[:, 0]
        return Spot(self.x + x, self.y + y, self.heading + veer)

    @property
    def place(self) -> Array:
        return np.array([self.x, self.y, 0])


class Joints(NamedTuple):
    x: float
    y: float
    heading: float
    raised: float = 0.0  # the bed, arm, blade or boom, from 0 to 1
    tilt: float = 0.3  # of a loader's bucket
    load: float = 0.0  # from 0 to 1
    slew: float = 0.0  # of a backhoe's arm,
    dip: float = 0.0  # and how far it is lowered
    rock: float = 0.0  # pitch on the springs


class Machine(NamedTuple):
    """Anything that the truth tells of, in the script's time."""

    kind: Kind | None
    type: str
    segments: list[Segment]
    causes: dict[float, Cause]  # by the start of an idle segment
    posed: Callable[[float], Mesh | None]
    place: Callable[[float], Array]
    is_traffic: bool = False


def curve(start: Spot, end: Spot, reverse: bool = False) -> Array:
    """[point, (x, y, heading)] of a smooth path that leaves and arrives as the spots face."""
    sign, s = -1 if reverse else 1, np.linspace(0, 1, 60)[:, None]
    a, d = start.place, end.place
    pull = sign * 0.38 * np.linalg.norm(d - a)
    b, c = start.ahead(pull).place, end.ahead(-pull).place
    path = (1 - s) ** 3 * a + 3 * s * (1 - s) ** 2 * b + 3 * s**2 * (1 - s) * c + s**3 * d
    along = sign * ((1 - s) ** 2 * (b - a) + 2 * s * (1 - s) * (c - b) + s**2 * (d - c))
    path[:, 2] = np.unwrap(np.arctan2(along[:, 1], along[:, 0]))
    return path


def distances(path: Array) -> Array:
    return np.append(0, np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1).cumsum())


def along(path: Array, metres: Array) -> Array:
    run_m = distances(path)
    return np.column_stack([np.interp(metres, run_m, column) for column in (*path.T[:2], np.unwrap(path[:, 2]))])


class Driver:
    """Each call adds to the end of the script, which has reached `now_s`."""

    def __init__(self, rng: np.random.Generator, vehicle: Vehicle, soil: Material, start: Spot) -> None:
        self._rng, self.vehicle, self.now_s = rng, vehicle, 0.0
        self._times, self._poses = [0.0], [np.array(Joints(*start))]
        self._segments: list[Segment] = []
        self._causes: dict[float, Cause] = {}
        self._acceleration, self._bumps = rng.uniform(0.5, 1.6), rng.uniform(0, 0.012)
        corners = vehicle.chassis.corners.reshape(-1, 3)
        self.low, self.high = corners.min(axis=0), corners.max(axis=0)
        touching = corners[corners[:, 2] < 0.1, 0]
        self._middle_m = (touching.min() + touching.max()) / 2
        self._spoil = heap(rng, (0, 0, 0), 1, 1, soil)

    @property
    def spot(self) -> Spot:
        return Spot(*self._poses[-1][:3])

    def _add(self, activity: str, seconds: float, poses: Array) -> None:
        seconds = float(seconds)
        self._times += np.linspace(self.now_s, self.now_s + seconds, len(poses) + 1)[1:].tolist()
        self._poses += list(poses)
        self._segments.append(Segment(self.now_s, self.now_s + seconds, activity))
        self.now_s += seconds

    def _eased(self, seconds: float, targets: dict[str, float]) -> Array:
        x = np.linspace(0, 1, int(seconds / STEP_S) + 3)[1:, None]
        first = self._poses[-1]
        return first + (np.array(Joints(*first)._replace(**targets)) - first) * (x + x * x * (3 - 2 * x)) / 2

    def follow(self, path: Array, speed: float, activity: str = "hauling", **targets: float) -> None:
        """Speed up, keep roughly to `speed` in m/s, and stop, while the joints go to their targets."""
        length_m = distances(path)[-1]
        ramp_s = min(speed, np.sqrt(length_m * self._acceleration)) / self._acceleration
        seconds = float(length_m / (ramp_s * self._acceleration) + ramp_s)
        poses = self._eased(seconds, targets)
        t = (np.arange(len(poses)) + 0.5) * seconds / len(poses)
        speeds = (np.minimum(t, seconds - t) / ramp_s).clip(0, 1)
        run_m = (speeds * (1 + 0.2 * np.sin(t * self._rng.uniform(0.3, 1.5)))).cumsum()
        run_m *= length_m / run_m[-1]
        poses[:, :3] = along(path, run_m)
        poses[:, 2] += 2 * np.pi * np.round((self.spot.heading - poses[0, 2]) / (2 * np.pi))
        poses[:-1, -1] = (self._bumps * speeds * (np.sin(1.3 * run_m) + np.sin(3.1 * run_m)))[:-1]
        self._add(activity, seconds, poses)

    def drive(self, to: Spot, speed: float, activity: str = "hauling", **targets: float) -> None:
        """Backwards, if `speed` is below zero."""
        self.follow(curve(self.spot, to, speed < 0), abs(speed), activity, **targets)

    def cruise(self, to: Spot, speed: float) -> None:
        """In a straight line, at one speed from end to end."""
        self._add("hauling", float(np.linalg.norm(to.place - self.spot.place)) / speed, np.array([Joints(*to)]))

    def work(self, activity: str, seconds: float, **targets: float) -> None:
        self._add(activity, seconds, self._eased(seconds, targets))

    def wait(self, until_s: float, cause: Cause = "unknown") -> None:
        if until_s > self.now_s + 0.01:
            self._causes[self.now_s] = cause
            self._add("idling", until_s - self.now_s, self._poses[-1][None])

    def receive(self, seconds: float, load: float) -> None:
        """Stand under falling soil, and rock."""
        poses = self._eased(seconds, {"load": load})
        left = np.linspace(1, 0, len(poses))
        poses[:, -1] = self._rng.uniform(0, 0.015) * left * np.sin(left * seconds * self._rng.uniform(5, 9))
        self._causes[self.now_s] = "being_loaded"
        self._add("idling", seconds, poses)

    def reappear(self, at_s: float, spot: Spot) -> None:
        """Be off the site until then."""
        self._add("unobserved", max(at_s - self.now_s, STEP_S), np.array([Joints(*spot)]))

    def joints(self, time_s: float) -> Joints:
        index = min(max(bisect_right(self._times, time_s), 1), len(self._times) - 1)
        (t0, t1), (a, b) = self._times[index - 1 : index + 1], self._poses[index - 1 : index + 1]
        return Joints(*(a + (b - a) * min((time_s - t0) / (t1 - t0), 1)))

    def machine(self, kind: Kind | None, type: str, is_traffic: bool = False) -> Machine:
        def posed(time_s: float) -> Mesh | None:
            index = bisect_right(self._segments, time_s, key=lambda s: s.end_s)
            if index == len(self._segments) or self._segments[index].activity == "unobserved":
                return None
            j = self.joints(time_s)
            return self._loaded(j, type).posed(j.raised, j.tilt).moved((j.x, j.y, 0), j.heading, j.rock)

        def place(time_s: float) -> Array:
            return Spot(*self.joints(time_s)[:3]).ahead(self._middle_m).place

        return Machine(kind, type, self._segments, self._causes, posed, place, is_traffic)

    def _loaded(self, joints: Joints, type: str) -> Vehicle:
        """With the soil that it carries or pushes, and its hoe turned."""
        vehicle, w = self.vehicle, self.high[1]
        if vehicle.hoe:
            corners = vehicle.chassis.corners.copy()
            hoe = corners[-vehicle.hoe :]
            hoe[:] = (hoe - HOE_PIVOT) @ rotation(joints.slew, joints.dip).T + HOE_PIVOT
            return vehicle._replace(chassis=replace(vehicle.chassis, corners=corners))
        if joints.load < 0.05 or vehicle.tool is None:
            return vehicle

        def spoil(size: tuple[float, float, float], at: tuple[float, float, float]) -> Mesh:
            return replace(self._spoil, corners=self._spoil.corners * size * (1, 1, joints.load) + at)

        if vehicle.bucket is not None:
            return vehicle._replace(bucket=join([vehicle.bucket, spoil((0.45 * w, w, 0.9 * w), (0.5 * w, 0, 0.1))]))
        if type == "dozer":
            soil = spoil((1.2, 1.4 * w, 1.2), (vehicle.tool.corners[..., 0].max() + 0.3, 0, -0.45))
        else:
            soil = spoil((-0.9 * vehicle.pivot[0], 0.85 * w, 1.9), (-vehicle.pivot[0], 0, 0.25))
        return vehicle._replace(tool=join([vehicle.tool, soil]))
