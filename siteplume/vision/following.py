"""Taking one machine from frame to frame, and checking now and then that its track is still on it."""

from collections.abc import Callable, Sequence

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.site.kinds import Kind
from siteplume.vision.bodies import is_body_of, unlikeness
from siteplume.vision.detector import CANDIDATE, PLAUSIBLE, SURE, Detection, bundled_detector
from siteplume.vision.identity import COVERED, Identity
from siteplume.vision.track import BoxTrack, Track, TrackState
from siteplume.vision.vehicle_track import Neighbour, VehicleTrack
from siteplume.vision.windows import Image

IN_DOUBT_EVERY_S, DRIVING_EVERY_S, SETTLED_EVERY_S = 0.6, 1.2, 10.0  # between looks
MOST_MISSES = 4  # looks in a row: a track that the detector has not seen for so long is on scenery
MISTAKEN = 0.15  # a track whose paint is this much more like another machine's has changed machines
DOUBT_S = 60.0  # a proof counts the time before it, so what stays in doubt for this long is followed afresh
BORROWED = 0.15  # of a machine, within the box of a look at another
TOUCHING, MINGLED = 0.1, 0.3  # in overlap
UNLIKE = 0.1  # the chance of a vehicle's own kind, below which a look may be of an excavator's house
LEVEL = 0.08  # of a box's height: of two whose feet are this near, the one found first is taken to be in front


def follow(
    machine: Identity, machines: Sequence[Identity], image: Image, motion: Array, is_swept: bool
) -> TrackState | None:
    """A machine that is lost is left with no track. While the picture `is_swept`, what stands may seem to move."""
    track, others = machine.track, [m for m in machines if m is not machine]
    if isinstance(track, BoxTrack):
        return track.update(image, motion)
    state = None
    if isinstance(track, Track):
        state = _follow_body(machine, track, others, image, motion)
    elif track:
        state = _follow_box(machine, track, others, image, motion, is_swept)
    if state is None:
        machine.track = None
        machine.move_with(motion, image.picture.shape)
    elif not machine.is_users and not machine.evidence.is_proven and image.time_s - machine.found_s > DOUBT_S:
        machine.drop()
    return state


def _follow_body(
    machine: Identity, track: Track, others: list[Identity], image: Image, motion: Array
) -> TrackState | None:
    rivals = {m: m.track for m in others if isinstance(m.track, Track)}
    state = track.update(image, motion, [rival.body for rival in rivals.values()])
    machine.is_unclear = (track.is_hidden and not state.crop.is_moving) if state else not machine.evidence.is_proven
    if not state:
        return None
    machine.place(track.body, state.box, image.time_s)
    for other, rival in rivals.items():
        share = rival.covers(track.points) if other.box.overlap(state.box) else 0.0
        if _is_double(machine, track, other, rival, share):
            machine.drop()
            return state
        if share > COVERED and rival.body.size > 1.5 * track.body.size and not machine.is_users:
            return None  # behind a nearer one
    evidence, is_crowded = machine.evidence, any(rival.body.sizes_from(track.body) < 2 for rival in rivals.values())
    is_sure = not is_crowded and (evidence.is_beyond_doubt or machine.is_vouched)
    if not image.is_due(machine.checked_s, SETTLED_EVERY_S if is_sure else IN_DOUBT_EVERY_S):
        return state
    is_moving = state.crop.is_moving
    if evidence.is_settled and not (is_crowded or is_moving or image.is_due(machine.checked_s, SETTLED_EVERY_S)):
        return state
    paint, machine.checked_s = track.paint(image), image.time_s
    if _is_anothers(paint, machine, others):
        return None
    if is_crowded and evidence.is_proven:
        return state
    machine.learn_paint(paint)
    if (seen := _look(machine, image)) and seen.score >= SURE and seen.kind is machine.kind and not state.cropped:
        if not is_body_of(track.body, seen.box, image.picture.shape):
            machine.box = seen.box
            return None  # it has slipped onto something beside the machine, which is then found afresh
        track.fit_to(seen.box, image.picture.shape)
    is_behind_truck = seen and seen.kind is Kind.TRUCK and machine.is_counted and track.is_hidden
    if is_behind_truck or _borrows(machine, seen, rivals, image) or (machine.is_vouched and machine.is_trusted):
        return state
    machine.weigh(seen, is_moving)
    return state if _is_worth_following(machine) else None


def _borrows(machine: Identity, seen: Detection | None, rivals: dict[Identity, Track], image: Image) -> bool:
    """With another's arm over it, a hopper or a shed looks like an excavator. Such a look proves nothing."""
    if seen is None or machine.evidence.is_proven:
        return False
    low, high = np.reshape(seen.box, (2, 2)) * image.picture.shape[::-1]
    theirs = (track.points for m, track in rivals.items() if m.evidence.is_proven)
    return any(len(p) and ((p > low) & (p < high)).all(axis=1).mean() > BORROWED for p in theirs)


def _is_double(machine: Identity, track: Track, other: Identity, rival: Track, share: float) -> bool:
    """Whether it is on the other's body, or is only a piece of it. `share` of it lies on the other.

    An arm that reaches behind a truck can pass for a second machine, with its body hidden there.
    """
    gap = rival.body.sizes_from(track.body)
    if gap > 1.2 and share < 0.1:
        machine.apart_from.add(other.number)
    if machine.is_users or other.number in machine.apart_from:
        return False
    is_piece = share > COVERED and not machine.evidence.is_beyond_doubt and share > track.covers(rival.points) + 0.2
    return is_piece or (gap < 0.6 and machine.is_double_of(other))


def _follow_box(
    machine: Identity, track: VehicleTrack, others: list[Identity], image: Image, motion: Array, is_swept: bool
) -> TrackState | None:
    overlaps = {m: m.box.overlap(machine.box) for m in others if isinstance(m.track, VehicleTrack) and m.is_followed}
    near = [m for m, overlap in overlaps.items() if overlap and not m.evidence.misses]
    neighbours = [Neighbour(m.box, m.kind, _is_in_front(m, machine)) for m in near]
    if not (state := track.update(image, motion, machine.kind, neighbours)) or not track.is_recognised:
        return state
    machine.place(track.body, state.box, image.time_s)
    # Two that touch, and are not yet proven, may be the cab and the bed of a truck that is coming into view.
    for other, overlap in overlaps.items():
        if not overlap or (overlap < TOUCHING and other.is_counted and machine.is_counted):
            machine.apart_from.add(other.number)
    if not machine.is_users and any(machine.is_double_of(m) and _is_on(machine, track, m) for m in overlaps):
        if machine.found_s < machine.started_s and machine.is_counted:
            return None  # its earlier visits stand
        machine.drop()
        return state
    evidence = machine.evidence
    if not image.is_due(machine.checked_s, IN_DOUBT_EVERY_S):
        return state
    is_same = track.looks_the_same(image)
    every_s = SETTLED_EVERY_S if is_same and not track.is_moving else DRIVING_EVERY_S
    # Under an excavator's arm a truck looks quite different, and the detector sees only the excavator.
    is_covered = track.is_hidden or (track.is_marked and any(_reaches_over(m, machine) for m in others))
    is_there = is_covered or ((is_same or track.is_driving) and not track.is_deserted)
    is_sure = is_there and (evidence.is_settled or machine.is_vouched) and (is_same or not evidence.misses)
    if is_sure and not image.is_due(machine.checked_s, every_s):
        return state
    if not evidence.is_proven and any(m.covers(machine.box, image.picture.shape) for m in others):
        return None
    seen = _look(machine, image, lambda d: d.score < CANDIDATE or any(_claims(m, d, machine) for m in others))
    machine.checked_s = image.time_s
    if seen and any(_is_merged(m, seen, machine) for m in near):
        return None if track.is_deserted else state  # the two were taken for one, which says nothing of either
    if seen:
        seen = seen.favouring(Kind.TRUCK, track.truck_odds)
        track.correct(image, seen.box, seen.score >= PLAUSIBLE)
    elif not is_there:
        return None  # it has driven out from under its track
    if not track.is_hidden:
        machine.learn_paint(track.paint(image))
    if (seen and seen.score >= PLAUSIBLE) or not (evidence.is_certain and (is_same or is_covered)):
        machine.weigh(seen, None if is_swept else track.is_moving)
    return state if _is_worth_following(machine) else None


def _is_on(vehicle: Identity, track: VehicleTrack, other: Identity) -> bool:
    """On the other, or on a piece of it. As a truck comes into the picture, its cab and its bed pass for two."""
    is_together = isinstance(other.track, VehicleTrack) and track.drives_with(other.track)
    return vehicle.box.overlap(other.box) > 0.5 or (is_together and vehicle.box.share_in(other.box) > 0.7)


def _reaches_over(other: Identity, vehicle: Identity) -> bool:
    return isinstance(other.track, Track) and other.is_counted and other.box.overlap(vehicle.box) > 0


def _claims(other: Identity, seen: Detection, vehicle: Identity) -> bool:
    """Whether a look at a vehicle has found the other machine. An excavator's box changes too fast to go by alone."""
    if not other.is_followed:
        return False
    is_nearer = seen.box.overlap(other.box) > seen.box.overlap(vehicle.box)
    if other.is_vehicle:
        return is_nearer or (seen.chance_of(other.kind) > 0.5 and _is_mingled(other, seen, vehicle))
    if seen.kind is other.kind:
        return is_nearer or (vehicle.is_counted and seen.box.overlap(other.box) > TOUCHING)
    return vehicle.is_counted and seen.box.share_in(other.box) > 0.5 and seen.chance_of(vehicle.kind) < UNLIKE


def _is_mingled(other: Identity, seen: Detection, vehicle: Identity) -> bool:
    """Whether one of two proven vehicles is a truck, and a look at one takes in much of the other."""
    is_pair = other.is_counted and vehicle.is_counted and (other.kind is Kind.TRUCK) != (vehicle.kind is Kind.TRUCK)
    return is_pair and other.number in vehicle.apart_from and seen.box.overlap(other.box) > MINGLED


def _is_merged(other: Identity, seen: Detection, vehicle: Identity) -> bool:
    is_unlike, holds_other = seen.chance_of(vehicle.kind) < 0.5, other.box.share_in(seen.box) > 2 * MINGLED
    return (is_unlike or holds_other) and _is_mingled(other, seen, vehicle)


def _look(machine: Identity, image: Image, is_known: Callable[[Detection], bool] = lambda _: False) -> Detection | None:
    if not machine.box.area:
        return None
    mirror, kind = machine.evidence.looks % 2 == 1, machine.kind if machine.is_counted else None
    return bundled_detector().check(image, machine.box, mirror, kind, is_known)


def _is_worth_following(machine: Identity) -> bool:
    return machine.is_promising and not machine.evidence.is_disproven and machine.evidence.misses < MOST_MISSES


def _is_anothers(paint: Array | None, machine: Identity, others: list[Identity]) -> bool:
    assert machine.body is not None
    rivals = (m.body for m in others if m.is_promising and m.evidence.is_proven and not m.is_vehicle)
    nearest = min((unlikeness(paint, b.paint) for b in rivals if b and b.paint is not None), default=1)
    return nearest < unlikeness(paint, machine.body.paint) - MISTAKEN


def _is_in_front(one: Identity, other: Identity) -> bool:
    """What stands lower in the picture is nearer."""
    lower = (one.box.y1 - other.box.y1) / (one.box.y1 - one.box.y0 + other.box.y1 - other.box.y0 + 1e-9) * 2
    return lower > LEVEL or (lower > -LEVEL and (one.number or 0) < (other.number or 0))
