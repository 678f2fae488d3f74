"""Single pictures of machines of every kind, with every pixel labelled, for training the networks."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from siteplume.datasets.scenes import fleet, props, raster
from siteplume.datasets.scenes.components import paint
from siteplume.datasets.scenes.excavator import Excavator, Pose
from siteplume.datasets.scenes.mesh import Mesh, heap, join, rotation
from siteplume.datasets.scenes.textures import atlas
from siteplume.numerics.arrays import Array
from siteplume.site.kinds import Kind
from siteplume.vision.crops import evened
from siteplume.vision.parts import POSE, Label

SIZE = (256, 224)
PER_SITE = 10
SUBJECT_PX = 115  # the root of the area of the subject's box
LABELS = 8  # a pixel holds its object's number × this + its label
LEAST_SHOWING = 0.3  # of a machine's outline: with less, it is neither a machine to find nor background
# How far a `Pose` has moved since the earlier picture, at full speed: to dig or dump, to swing, and to travel.
STEPS = np.array(
    [
        [0, 0, 0, 0.005, 0.3, 0.15, 0.35, 0, 0.004],
        [0, 0, 0, 0.3, 0.2, 0.4, 0.1, 0, 0],
        [0.5, 0.5, 0.01, 0.01, 0, 0, 0, 0, 0.002],
    ]
)


class Still(NamedTuple):
    picture: Array
    change: Array  # since a moment earlier, as a crop has it
    labels: Array  # `Part` or `Label`
    backdrop: Array  # where the ground, sky and distant things show, which a photograph may replace
    body: Array  # the excavator's house and tracks, seen or hidden
    boxes: Array  # [machine, (x0, y0, x1, y1, label)]: its kind's `number`, or 0 if it hardly shows
    pose: Array  # the subject's `POSE`, and NaN for what it does not have


def number(kind: Kind) -> int:
    return list(Kind).index(kind) + 1


def stills(seed: int) -> Iterator[Still]:
    """`PER_SITE` views of one site. The subject is in the middle, and other things stand about or in front of it."""
    rng, moves = np.random.default_rng([seed, 1]), np.random.default_rng([seed, 5])
    u = rng.uniform
    soil, facing = props.earth(rng), u(0, 7)
    site = props.surroundings(rng, soil, facing, 45, u(7, 12))
    site = site.labelled(np.where(site.parts == raster.GROUND, raster.GROUND, 0))
    excavator = Excavator(rng, soil, rng.random() < 0.35)

    def built(build: fleet.Builder) -> fleet.Vehicle:
        # The excavator's own paint keeps a network from telling the kinds apart by colour.
        return build(rng, soil, excavator.colour if rng.random() < 0.35 else paint(rng))

    vehicles = [
        built(fleet.truck).labelled(Label.TRUCK, Label.TRUCK),
        built(fleet.loader).labelled(Label.CHASSIS, Label.TOOL),
        built(fleet.OTHER_MACHINES[rng.integers(len(fleet.OTHER_MACHINES))]).labelled(Label.CHASSIS, Label.TOOL),
        built(fleet.car if rng.random() < 0.4 else fleet.conveyor).labelled(0, 0),
    ]
    kinds = [number(Kind.TRUCK), number(Kind.LOADER), number(Kind.OTHER), 0, 0, 0, 0]
    things = [props.clutter(rng, soil), props.Person(rng).posed((0, 0, 0), 0, u(0, 7)).scaled(excavator.scale)]
    things.append(heap(rng, (0, 0, 0), u(3, 5.5), u(1, 3.8), soil))
    for _ in range(PER_SITE):
        bearing = facing + u(-0.6, 0.6)
        elevation = np.radians(rng.choice([u(-3, 12), u(5, 40), u(40, 75), u(75, 89.9)], p=[0.4, 0.32, 0.14, 0.14]))
        pose = Pose(0, 0, u(0, 7), u(0, 7), u(3.8, 8.6), u(-1.5, 6.8), u(-3.4, -0.2), u(0, 0.8), 0)
        raised = u(0, 1, 4) * (rng.random(4) < (0.25, 0.65, 0.3, 0))
        meshes = [*(v.posed(r, u(-0.9, 0.8)) for v, r in zip(vehicles, raised, strict=True)), *things]
        others = [(mesh if kind else mesh.labelled(0), kind) for mesh, kind in zip(meshes, kinds, strict=True)]
        subject = rng.choice(6, p=[0.09, 0.09, 0.11, 0.04, 0.03, 0.64])
        has_excavator, lift = subject == 5, u(0.5, 2) * (rng.random() < 0.25)
        if has_excavator:
            objects = [(excavator.posed(pose).moved((0, 0, lift)), number(Kind.EXCAVATOR))]
        else:
            mesh, kind = others.pop(subject)
            objects = [(mesh.moved(yaw=u(0, 7)), kind)]
        mobile = [not has_excavator]
        for index, (other, kind) in enumerate(others):
            hides = index in (0, 6) if has_excavator else index == 0
            if rng.random() < (0.42 if hides else 0.17):
                # In front of the subject, under the bucket, or anywhere.
                angles = [bearing + rng.normal(0, 0.2), pose.bearing + u(-0.2, 0.2), u(0, 7)]
                angle = rng.choice(angles, p=[0.45, 0.3, 0.25] if hides and has_excavator else None)
                heading = angle + rng.choice([-1.57, 1.57, u(0, 7)]) + rng.normal(0, 0.2)
                objects.append((other.moved(rotation(angle)[:, 0] * u(5.5, 9.5), heading), kind))
                mobile.append(kind > 0 or index == len(others) - 2)  # machines and the person
        view = _view(rng, objects[0][0], bearing, elevation)
        ground = join([site, props.bench((0, 0, 0), lift, soil)]) if lift and has_excavator else site
        earlier = [
            mesh.moved((*_step(moves, 0.8 * np.ones(2)), 0)) if has_wheels and moves.random() < 0.4 else mesh
            for (mesh, _), has_wheels in zip(objects, mobile, strict=True)
        ]
        if has_excavator and moves.random() < 0.8:
            step = _step(moves, STEPS[moves.choice(len(STEPS), p=(0.5, 0.35, 0.15))])
            earlier[0] = excavator.posed(Pose(*(pose + step))).moved((0, 0, lift))
        still = _drawn(objects, join(earlier), ground, view, raster.daylight(rng), atlas(seed // 100 % 12))
        if has_excavator:
            towards = np.cos(pose.bearing - bearing) * np.cos(elevation)
            figures = (pose.height - 2.6) / 3, (pose.reach - 6.2) / 2, pose.curl + 1.8, 2.0 * (pose.load > 0.4) - 1
            still.pose[:] = *figures, towards, 1.8 * elevation - 1.2
            still = still._replace(body=_outline(excavator.body(pose).moved((0, 0, lift)), view))
        elif subject < 2:
            still.pose[[0, -1]] = 2 * raised[subject] - 1, 1.8 * elevation - 1.2
        yield still


def bare_site(seed: int) -> Array:
    """Heaps, clutter and their shadows from any height, with no machine."""
    rng = np.random.default_rng([seed, 4])
    u, soil = rng.uniform, props.earth(rng)
    things = [props.clutter(rng, soil) for _ in range(14)]
    things += [build(rng, soil, paint(rng)).posed() for build in (fleet.car, fleet.car, fleet.conveyor)]
    near = join(thing.moved((*u(-18, 18, 2), 0), u(0, 7)) for thing in things)
    eye = rotation(0, np.radians(rng.choice([u(3, 30), u(30, 89)])))[:, 0] * 40
    view, light = raster.View(eye, np.zeros(3), u(500, 1000), (640, 384), 0, 0), raster.daylight(rng)
    canvas = raster.blank(view, light)
    raster.draw(canvas, join([near, props.surroundings(rng, soil, 0, 45, 10)]), view, light, atlas(seed % 3))
    raster.cast_shadow(canvas, near, view, light)
    return cv2.GaussianBlur(canvas.colour, (3, 3), 0.6)


def _step(rng: np.random.Generator, usual: Array) -> Array:
    return rng.normal(0, usual) * np.exp(rng.uniform(-2, 0.4))


def _view(rng: np.random.Generator, subject: Mesh, bearing: float, elevation: float) -> raster.View:
    corners = subject.corners.reshape(-1, 3).clip((-99, -99, 0))
    low, high = corners.min(axis=0), corners.max(axis=0)
    target, distance = (low + high) / 2, np.linalg.norm(high - low) * np.exp(rng.uniform(-0.15, 1.5))
    eye = target + rotation(bearing, elevation)[:, 0] * distance
    eye[2] = max(eye[2], 1)
    seen = raster.View(eye, target, 1, (0, 0)).project(corners)
    focal_px = 2 * SUBJECT_PX / np.ptp(seen[:, :2] / seen[:, 2:], axis=0).prod() ** 0.5
    return raster.View(eye, target, focal_px, (2 * SIZE[0], 2 * SIZE[1]), rng.normal(0, 0.04), bearing)


def _outline(mesh: Mesh, view: raster.View) -> Array:
    """Where the mesh would show with nothing in front of it."""
    view = raster.View(view.eye, view.target, view.focal_px / 2, SIZE, view.roll, view.bearing)
    light = raster.Light(np.array([0.0, 0, 1]), 1, (0, 0, 0))
    canvas = raster.blank(view, light)
    raster.draw(canvas, mesh, view, light, atlas(0))
    return canvas.nearness > 0


def _drawn(
    objects: list[tuple[Mesh, int]],
    earlier: Mesh,
    ground: Mesh,
    view: raster.View,
    light: raster.Light,
    textures: Array,
) -> Still:
    numbered = join(mesh.labelled(mesh.parts + LABELS * index) for index, (mesh, _) in enumerate(objects, 1))
    backdrop = raster.blank(view, light)
    raster.draw(backdrop, ground, view, light, textures)

    def with_things(things: Mesh) -> tuple[raster.Canvas, Array]:
        canvas = backdrop.copy()
        raster.draw(canvas, things, view, light, textures)
        raster.cast_shadow(canvas, things, view, light)
        return canvas, cv2.resize(canvas.colour, SIZE, interpolation=cv2.INTER_AREA)

    canvas, picture = with_things(numbered)
    before = picture if np.array_equal(earlier.corners, numbered.corners) else with_things(earlier)[1]
    # A crop is about half the size of a still.
    halves = (cv2.cvtColor(cv2.pyrDown(each), cv2.COLOR_BGR2GRAY) for each in (picture, before))
    change = cv2.resize(cv2.absdiff(*map(evened, halves)), SIZE)
    indices, labels = np.divmod(canvas.part[::2, ::2] * (canvas.part[::2, ::2] != raster.GROUND), LABELS)
    boxes = []
    for index, (mesh, kind) in enumerate(objects, 1):
        if kind and (showing := indices == index).any():
            x, y, width, height = cv2.boundingRect(showing.astype(np.uint8))
            least = LEAST_SHOWING / (2 if kind == number(Kind.EXCAVATOR) else 1)  # it is known by its arm alone
            boxes.append((x, y, x + width, y + height, kind * (showing.sum() > least * _outline(mesh, view).sum())))
    body, pose = np.zeros_like(labels, bool), np.full(len(POSE), np.nan)
    return Still(picture, change, labels, indices == 0, body, np.reshape(boxes, (-1, 5)), pose)
