"""Machines other than excavators, and road vehicles, of random build. Each faces +x, with its middle at the origin."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from siteplume.datasets.scenes.components import axle, cab, crawlers, muddy, scoop, steel
from siteplume.datasets.scenes.mesh import Material, Mesh, Vector, block, heap, join, loft, prism, tube
from siteplume.datasets.scenes.textures import SOILS
from siteplume.numerics.arrays import Array


class Vehicle(NamedTuple):
    chassis: Mesh
    tool: Mesh | None = None  # a bed, lift arm or blade, drawn about its pivot
    pivot: Vector = (0, 0, 0)
    pitches: tuple[float, float] = (0.0, 0.0)  # of the tool at rest, and fully raised
    bucket: Mesh | None = None  # about its heel, which is `length` along the tool
    length: float = 0.0
    hoe: int = 0  # how many triangles at the end of the chassis are a backhoe's arm

    def posed(self, raised: float = 0.0, tilt: float = 0.3) -> Mesh:
        """`tilt` is the bucket's, in radians from level: below zero, it empties."""
        if self.tool is None:
            return self.chassis
        pitch, tool = float(np.interp(raised, (0, 1), self.pitches)), self.tool
        if self.bucket is not None:
            tool = join([tool, self.bucket.moved((self.length, 0, -0.2), pitch=tilt - pitch)])
        return join([self.chassis, tool.moved(self.pivot, pitch=pitch)])

    def labelled(self, chassis: int, tool: int) -> "Vehicle":
        moving = {name: mesh.labelled(tool) for name in ("tool", "bucket") if (mesh := getattr(self, name))}
        return self._replace(chassis=self.chassis.labelled(chassis), **moving)


Builder: TypeAlias = Callable[[np.random.Generator, Material, Array], Vehicle]  # from the soil and the paint


def truck(rng: np.random.Generator, soil: Material, colour: Array, rim: float | None = None) -> Vehicle:
    """A road tipper, an articulated hauler or a quarry truck, with the middle of its bed at the origin."""
    u = rng.uniform
    quarry, bonnet = rng.random() < 0.35, u(1, 1.8) * (rng.random() < 0.35)
    w, wheel, half = (u(1.5, 2.1), u(0.75, 1.05), u(2.2, 3)) if quarry else (u(1.2, 1.5), u(0.5, 0.75), u(2, 3.8))
    floor = 2 * wheel + 0.1
    rim = max(rim or floor + u(0.9, 1.7), floor + 0.7)
    body, dark, tyre = steel(rng, colour), steel(rng, u(15, 60)), muddy(rng, soil)
    bed = steel(rng, colour if rng.random() < 0.5 else u(50, 200) * u(0.8, 1.1, 3))
    lining = bed if rng.random() < 0.4 else steel(rng, u(50, 200))
    side = [(u(0, 1.2) - half, floor), (half, floor), (half + 0.2, rim), (-half - 0.2, rim - u(0, 0.4))]
    nose, roof = half + u(1.9, 2.6), rim + u(-0.2, 0.5)
    axles = [0.9 - half, half + 1.0 + bonnet] + ([] if quarry else [0.9 + 2.2 * wheel - half])
    chassis = [
        block((-half, -0.6, wheel * 0.8), (nose + bonnet, 0.6, floor), dark),
        prism([(half + 0.4, wheel * 1.5), (nose, wheel * 1.5), (nose - 0.15, roof), (half + 0.4, roof)], -w, w, body),
        block((half + 0.9, -w - 0.02, roof - 0.9), (nose - 0.4, w + 0.02, roof - 0.2), dark),
        block((half + 0.9, -w + 0.15, roof - 0.9), (nose, w - 0.15, roof - 0.2), dark),
        block((nose - 0.1, -0.75 * w, wheel * 1.3), (nose + bonnet, 0.75 * w, roof - 1), body),
        block((nose, -0.5 * w, wheel * 1.5), (nose + bonnet + 0.03, 0.5 * w, roof - 1.1), dark),
        *(axle(x, w, wheel, tyre, body) for x in axles),
    ]
    tray = [
        block((-half + 0.3, -w + 0.05, floor), (half, w - 0.05, floor + 0.25), lining),
        block((half - 0.1, -w, floor), (half + 0.1, w, rim + 0.3), lining),
    ]
    if quarry:
        tray.append(prism([(-half - 0.3, floor + 0.6), (-half + 1, floor), (0, floor + 0.3)], -w, w, lining))
        tray.append(block((half, -w, roof + 0.1), (nose, w, roof + 0.3), bed))
    else:
        tray.append(block((-half - 0.1, -w, floor), (-half, w, rim - 0.3), bed))
    if rng.random() < 0.5:
        tray.append(heap(rng, (0, 0, rim - 0.7), w, 1.0, soil._replace(part=0)))
    for s in (-1, 1):
        tray += [prism(side, s * w, s * (w - 0.08), bed), prism(side, s * (w - 0.08), s * (w - 0.12), lining)]
        tray += [tube((x, s * w, floor), (x, s * w, rim - 0.2), 0.09, bed, 4) for x in np.linspace(1 - half, half, 4)]
    pivot = np.array([0.5 - half, 0, floor])
    return Vehicle(join(chassis), join(tray).moved(-pivot), pivot, (0, 0.85))


def _hood(rng: np.random.Generator, near: float, far: float, w: float, z0: float, z1: float, body: Material) -> Mesh:
    """An engine's cover that slopes away from the cab, with its grille and exhaust."""
    u, dark = rng.uniform, steel(rng, rng.uniform(15, 60))
    drop, stack = u(0.05, 0.4) * (z1 - z0), near + (far - near) * u(0.15, 0.6)
    return join(
        [
            prism([(near, z0), (far, z0), (far, z1 - drop), (near, z1)], -w, w, body),
            block((far - 0.04, -0.8 * w, z0 + 0.2), (far + 0.04, 0.8 * w, z1 - drop - 0.1), dark),
            block((stack, -w - 0.02, z0 + 0.3), (0.9 * far + 0.1 * near, w + 0.02, (z0 + z1) / 2 + u(-0.1, 0.3)), dark),
            tube((stack, w / 2, z1 - 0.3), (stack, w / 2, z1 + u(0.4, 1.1)), u(0.06, 0.12), dark, 4),
        ]
    )


def _cab(rng: np.random.Generator, x: float, w: float, z: float, body: Material, open_share: float) -> Mesh:
    half, frame = rng.uniform(0.7, 0.95), body if rng.random() < 0.6 else steel(rng, rng.choice([40, 220]))
    return cab(rng, np.array([x - half, -w, z]), np.array([x + half, w, z + rng.uniform(1.45, 1.8)]), frame, open_share)


def _lifting(
    rng: np.random.Generator, soil: Material, body: Material, vehicle: Vehicle, w: float, apart: float
) -> Vehicle:
    """With two arms and a bucket."""
    length, shell = vehicle.length, body if rng.random() < 0.35 else muddy(rng, soil)
    arm = [(0, -0.2), (length * 0.5, -0.05), (length, -0.15), (length, 0.1), (length * 0.5, 0.45), (0, 0.2)]
    bucket = [scoop(w * rng.uniform(0.8, 1.1), w * 1.05, shell)]
    if rng.random() < 0.35:
        bucket.append(heap(rng, (0.5 * w, 0, 0.2), 0.7 * w, 0.9 * w, soil._replace(part=0)))
    arms = [
        *(prism(arm, side * apart, side * (apart + 0.18), body) for side in (-1, 1)),
        tube((0.2, 0, 0.3), (length * 0.65, 0, 0.9), 0.11, body),
        tube((length * 0.65, 0, 0.9), (length, 0, 0.3), 0.09, shell),
    ]
    return vehicle._replace(tool=join(arms), bucket=join(bucket))


def loader(rng: np.random.Generator, soil: Material, colour: Array) -> Vehicle:
    """A wheel loader, or now and then a skid steer."""
    u = rng.uniform
    body, dark, tyre = steel(rng, colour), steel(rng, u(15, 70)), muddy(rng, soil)
    if rng.random() < 0.15:
        gear = [axle(x, 0.95, 0.42, tyre, body) for x in (-0.6, 0.6)]
        pieces = gear if rng.random() < 0.5 else [crawlers(rng, 0.8, 0.95, 0.3, tyre, dark)]
        pieces += [block((-1.5, -0.65, 0.3), (0.8, 0.65, 1), body), _hood(rng, -0.7, -1.6, 0.7, 0.6, 1.6, body)]
        pieces.append(_cab(rng, 0.1, 0.55, 0.7, dark, 0.1))
        return _lifting(rng, soil, body, Vehicle(join(pieces), None, (-1.2, 0, 1.6), (-0.5, 0.5), None, 2.8), 0.9, 0.65)
    wheel, w, base = u(0.65, 0.95), u(1.2, 1.6), u(1.45, 1.85)
    deck, tail = wheel * u(1.9, 2.3), base + u(1.5, 2.2)
    pieces = [
        *(axle(x, w, wheel, tyre, body) for x in (-base, base)),
        block((-tail - 0.2, -0.7 * w, wheel * 0.9), (-0.2, 0.7 * w, wheel * 1.6), body if rng.random() < 0.5 else dark),
        prism([(0.1, wheel * 0.7), (base + 0.4, wheel * 0.7), (1.3, deck + 0.6), (0.7, deck + 0.6)], -0.5, 0.5, body),
        block((-1.1, -0.9 * w, deck - 0.3), (0.5, 0.9 * w, deck), dark),
        block((base - wheel, -w, 2.1 * wheel), (base + 0.3, w, 2.2 * wheel), body if rng.random() < 0.5 else dark),
        _hood(rng, -1.1, -tail, w * u(0.55, 0.8), wheel * 1.5, deck + u(0.5, 1), body if rng.random() < 0.7 else dark),
        _cab(rng, -0.3, u(0.65, 0.85), deck, body, 0.08),
    ]
    length = u(2.7, 3.3)
    lowest = -float(np.arcsin(min((deck + 0.1) / length, 0.85)))
    bare = Vehicle(join(pieces), None, (1.1, 0, deck + 0.4), (lowest, 0.7), None, length)
    return _lifting(rng, soil, body, bare, w, 0.5)


def dozer(rng: np.random.Generator, soil: Material, colour: Array) -> Vehicle:
    u = rng.uniform
    body, dark, chain = steel(rng, colour), steel(rng, u(15, 60)), muddy(rng, soil)
    half, w, radius = u(1.1, 1.7), u(1.05, 1.5), u(0.36, 0.5)
    deck, plate = 2 * radius + u(0.3, 0.8), body if rng.random() < 0.5 else muddy(rng, soil)
    pieces = [
        crawlers(rng, half, w, radius, chain, body if rng.random() < 0.5 else dark),
        block((-half - 0.4, -0.6 * w, 0.4), (half, 0.6 * w, deck), body),
        block((-half - 0.4, -0.9 * w, 2.2 * radius), (0.1, 0.9 * w, deck + u(0, 0.5)), body),
        _hood(rng, 0, half + u(0.2, 0.6), w * u(0.35, 0.5), deck - 0.3, deck + u(0.5, 0.9), body),
        _cab(rng, 0.6 - half, w * u(0.5, 0.7), deck, body, 0.35),
    ]
    if rng.random() < 0.3:  # a raised sprocket
        ridge = [(-half, 2 * radius), (half, 2 * radius), (0.5 - half, 2 * radius + 0.75)]
        pieces += [prism(ridge, side * 0.58 * w, side * w, chain) for side in (-1, 1)]
    if rng.random() < 0.4:  # a ripper
        shank = [(-half - 0.4, 1.2), (-half - 1.6, 1.5), (-half - 1.5, 0.2)]
        pieces.append(prism(shank, -0.15, 0.15, body))
    out, tall, wide = half + u(1, 1.5), u(0.9, 1.5), w * u(1.15, 1.4)
    curve = [(out + 0.35, -0.4), (out, tall / 2 - 0.4), (out + 0.2, tall - 0.4)]
    blade = [prism([a, b, (b[0] - 0.2, b[1]), (a[0] - 0.2, a[1])], -wide, wide, plate) for a, b in pairwise(curve)]
    for side in (-1, 1):
        blade.append(tube((0, side * (w + 0.12), 0), (out, side * (w + 0.12), 0), 0.14, body, 4))
        blade.append(tube((half, side * 0.5 * w, deck + 0.3), (out, side * 0.5 * w, 0.2), 0.08, body, 4))
    return Vehicle(join(pieces), join(blade), (0, 0, 0.45), (0, 0.25))


def roller(rng: np.random.Generator, soil: Material, colour: Array) -> Vehicle:
    u = rng.uniform
    body, iron, tyre = steel(rng, colour), steel(rng, u(50, 170)), muddy(rng, soil)
    drum, w, base, tandem = u(0.55, 0.8), u(0.75, 1.1), u(1.1, 1.6), rng.random() < 0.45
    pieces = [block((-base, -0.6 * w, drum * 0.7), (base - drum, 0.6 * w, drum * 2), body)]
    for x in (base, -base) if tandem else (base,):
        pieces.append(tube((x, -w, drum), (x, w, drum), drum, iron, 12))
        rail = np.array([(x - drum - 0.3, drum * 0.8), (x + drum + 0.3, drum * 0.8), (x + drum, drum * 1.45)])
        rail = np.vstack([rail, (x - drum, drum * 1.45)])
        pieces += [prism(rail, side * w, side * (w + 0.1), body) for side in (-1, 1)]
        pieces.append(block((x + drum, -w, drum * 0.8), (x + drum + 0.3, w, drum * 1.4), body))
        if tandem:
            pieces.append(block((x - drum, -0.9 * w, drum * 2.05), (x + drum, 0.9 * w, drum * u(2.6, 3.1)), body))
    if not tandem:
        pieces += [axle(-base, w, drum, tyre, body), _hood(rng, -0.7, -base - 1.3, 0.7 * w, drum, drum * 2.9, body)]
    return Vehicle(join([*pieces, _cab(rng, -0.1, 0.7 * w, drum * 2, body, 0.55)]))


def grader(rng: np.random.Generator, soil: Material, colour: Array) -> Vehicle:
    u = rng.uniform
    body, tyre, wheel, front = steel(rng, colour), muddy(rng, soil), u(0.58, 0.7), u(3.4, 4.2)
    pieces = [
        *(axle(x, 1.25, wheel, tyre, body) for x in (-3, -1.5, front)),
        _hood(rng, -1.2, -4, 0.75, wheel * 1.3, u(2.1, 2.5), body),
        _cab(rng, -0.4, 0.75, 1.5, body, 0.1),
        tube((0, 0, 1.6), (front - 0.6, 0, 1.9), 0.25, body, 4),
        tube((front - 0.6, 0, 1.9), (front + 0.3, 0, 0.7), 0.25, body, 4),
        tube((1.4, 0, 0.8), (1.4, 0, 1), 0.75, body, 8),
        *(tube((1.5, y, 1), (1.5, y * 0.8, 2.8), 0.08, body, 4) for y in (-0.7, 0.7)),
        block((-0.08, -1.9, 0.05), (0.08, 1.9, 0.7), muddy(rng, soil)).moved((1.4, 0, 0), u(-0.6, 0.6)),
    ]
    return Vehicle(join(pieces))


def backhoe(rng: np.random.Generator, soil: Material, colour: Array) -> Vehicle:
    u = rng.uniform
    body, tyre = steel(rng, colour), muddy(rng, soil)
    arm = body if rng.random() < 0.6 else steel(rng, u(20, 60))
    out = u(0, 1) * (rng.random() < 0.5)  # mostly it is folded for the road
    elbow, pin = (0.3 + 1.9 * out, 0, 3.3 - 0.7 * out), (1 + 3 * out, 0, u(0.8, 1.4))
    hoe = [tube((0, 0, 0.7), elbow, 0.2, arm, 4), tube(elbow, pin, 0.16, arm, 4), scoop(0.7, 0.3, tyre).moved(pin, 3.1)]
    pieces = [
        axle(-0.9, 1.15, u(0.65, 0.78), tyre, body),
        axle(1.3, 1.1, u(0.45, 0.6), tyre, body),
        block((-1.9, -0.7, 0.5), (1.8, 0.7, 1.3), body),
        *(block((-2, y, 0.2), (-1.8, y + 0.2, 1.6), arm) for y in (-1.1, 0.9)),
        _hood(rng, 0.2, 1.9, 0.45, 1, 1.8, body),
        _cab(rng, -0.6, 0.8, 1.25, body, 0.2),
        join(hoe).moved((-2, 0, 0), np.pi + u(-0.8, 0.8)),
    ]
    bare = Vehicle(join(pieces), None, (0.3, 0, 1.7), (-0.6, 0.6), None, 2.5, len(pieces[-1].corners))
    return _lifting(rng, soil, body, bare, 1.05, 0.5)


def crane(rng: np.random.Generator, soil: Material, colour: Array) -> Vehicle:
    """A telehandler or a mobile crane: a straight boom on wheels."""
    u = rng.uniform
    body, tyre, half = steel(rng, colour), muddy(rng, soil), u(1.5, 3.5)
    pieces = [axle(x, 1.2, u(0.55, 0.65), tyre, body) for x in np.linspace(-half, half, 2 + (half > 2.5))]
    pieces.append(block((-half - 0.8, -1, 0.6), (half + 0.8, 1, 1.45), body))
    pieces.append(_cab(rng, u(0, half - 1), 0.5, 1.1, body, 0.15).moved((0, 0.7, 0)))
    first, second = 2 * half + 1.5, u(0.3, 4)
    boom = [
        block((0, -0.25, -0.25), (first, 0.25, 0.3), body),
        block((0, -0.18, -0.18), (first + second, 0.18, 0.2), body),
    ]
    boom.append(block((first + second - 0.2, -0.5, -1), (first + second, 0.5, 0), tyre))
    return Vehicle(join(pieces), join(boom), (-half - 0.5, -0.2, 2), (0, 0.9))


def car(rng: np.random.Generator, soil: Material, colour: Array) -> Vehicle:
    """A car, pickup or van. None is a construction machine."""
    u = rng.uniform
    body, glass = (
        steel(rng, colour if rng.random() < 0.35 else u(25, 240))._replace(contrast=0.15),
        steel(rng, u(15, 70)),
    )
    half, w, belt, wheel = u(2, 2.8), u(0.85, 1), u(0.85, 1.25), u(0.3, 0.4)
    back, front, top = rng.choice([-half, 0.8 - half, -0.3]), half - u(0.7, 1.4), belt + u(0.5, 1)

    def ring(x0: float, x1: float, y: float, z: float) -> Array:
        return np.array([(x0, -y, z), (x1, -y, z), (x1, y, z), (x0, y, z)])

    roof = ring(back + 0.3, front - 0.6, w - 0.15, top)
    pieces = [
        loft(ring(-half, half, w, 0.3), ring(0.05 - half, half - 0.15, w - 0.03, belt), body),
        loft(ring(back + 0.05, front, w - 0.04, belt), roof, glass if rng.random() < 0.8 else body),
        loft(roof, roof + np.array([0, 0, 0.06]), body),
        *(tube(a, b, 0.06, body, 3) for a, b in zip(ring(back + 0.05, front, w - 0.04, belt), roof, strict=True)),
        *(axle(x, w + 0.02, wheel, steel(rng, 25), steel(rng, u(80, 200))) for x in (0.9 - half, half - 0.9)),
    ]
    return Vehicle(join(pieces))


def conveyor(rng: np.random.Generator, soil: Material, colour: Array) -> Vehicle:
    """A hopper with belts that reach out like arms. It stands on sites, and is not counted."""
    u = rng.uniform
    body, belt = steel(rng, colour), Material(np.full(3, u(25, 90)), rng.choice(SOILS))
    pieces = [block((-u(2, 4), -1.2, 0.8), (u(1, 3), 1.2, u(2, 3.2)), body)]
    pieces += [tube((x, y, 0), (x, y, 1), 0.1, body, 3) for x in (-2, 1) for y in (-1, 1)]
    for yaw in rng.permutation([0, 1.57, -1.57])[: rng.integers(1, 4)]:
        length = u(5, 10)
        arm = join([block((0, -0.5, 0), (length, 0.5, 0.3), body), block((0, -0.4, 0.3), (length, 0.4, 0.35), belt)])
        pieces.append(arm.moved((0, 0, 1.2), yaw, u(0.2, 0.45)))
    return Vehicle(join(pieces))


OTHER_MACHINES: tuple[Builder, ...] = (dozer, dozer, dozer, roller, roller, grader, backhoe, crane)
