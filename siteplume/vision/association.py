"""Which machines one camera has seen, and which detection is which machine."""

from collections.abc import Mapping
from itertools import count

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.site.job import View
from siteplume.site.kinds import Kind
from siteplume.vision.bodies import Body, guess_from, locate
from siteplume.vision.detector import SURE, Detection, bundled_detector
from siteplume.vision.following import follow
from siteplume.vision.identity import KINDS, NO_MATCH, WORTH_FOLLOWING, Identity
from siteplume.vision.searching import Glances, Schedule
from siteplume.vision.segmenter import Segmenter
from siteplume.vision.steadying import Sweep
from siteplume.vision.track import BoxTrack, Track, TrackState
from siteplume.vision.vehicle_track import VehicleTrack
from siteplume.vision.windows import Image

MOST_FOLLOWED, MOST_IN_FLEET, MOST_REMEMBERED = 3, 16, 16
CLOSE_UP = 0.15  # of the picture
FORGET_AFTER_S = 20.0  # what was never proven a machine
CHANGE_BELOW = 0.35  # of the votes: an excavator that was followed as another kind, or the reverse, starts afresh


class Roster:
    def __init__(
        self, segmenter: Segmenter | None, vehicles: Mapping[Kind, Segmenter], view: View, rate_hz: float
    ) -> None:
        """Machines of the kinds in `vehicles` are followed by their boxes, and any other by its body and arm."""
        self._segmenter, self._vehicles, self._rate_hz, self._detector = (
            segmenter,
            vehicles,
            rate_hz,
            bundled_detector(),
        )
        self._trusts, self._kinds, self._has_fleet = not view.roams, view.kinds, bool(view.fleet)
        self._scouted = tuple(dict.fromkeys(view.fleet if view.boxes else (view.kind_of(0), *view.fleet)))
        self.machines = [
            Identity(n, (view.kind_of(n),), box, is_users=True, is_trusted=self._trusts)
            for n, box in enumerate(view.boxes)
        ]
        self._numbers, self._forgotten = count(len(view.boxes)), set[Kind]()
        self._schedule, self._glances, self._sweep = Schedule(self._has_fleet), Glances(), Sweep()

    @property
    def kinds_seen(self) -> set[Kind]:
        return self._forgotten | {m.evidence.kind for m in self.machines if m.evidence.kind}

    @property
    def in_view(self) -> list[Identity]:
        """Of those that may be of the kind asked for."""
        return [m for m in self.machines if m.is_promising and m.evidence.is_recent]

    @property
    def is_settled(self) -> bool:
        """Whether more looks at the same picture would change nothing."""
        return all(m.is_users or m.evidence.is_settled for m in self.machines if m.is_followed)

    def expects_more(self, now_s: float) -> bool:
        return self._has_fleet or self._is_missing(now_s)

    @property
    def awaits_turn(self) -> bool:
        return self._schedule.is_put_off

    def has_turn(self) -> bool:
        return self._schedule.has_turn()

    def update(self, image: Image, motion: Array | None) -> dict[int, TrackState]:
        """`motion` is the camera's since the last frame, or None after a break."""
        states: dict[Identity, TrackState] = {}
        is_swept = self._sweep.is_fast(motion, image.picture.shape)
        for machine in self.machines:
            if motion is None:
                machine.track = None
            elif state := follow(machine, self.machines, image, motion, is_swept):
                states[machine] = state
        if motion is None:
            self._schedule.restart()
        before, is_missing = {machine: machine.track for machine in self.machines}, self._is_missing(image.time_s)
        place = self._glance(image, motion, is_missing)
        if (is_whole := self._schedule.is_due(image, is_missing)) or place:
            self._search(image, place, is_whole)
        for machine in self.machines:
            is_new = machine.track is not before.get(machine)
            if is_new and (state := follow(machine, self.machines, image, np.eye(3), is_swept)):
                states[machine] = state
        numbered = {
            m.number: state._replace(counted=m.is_counted or m.is_users, kind=m.kind, is_swept=is_swept)
            for m, state in states.items()
            if m.number is not None
        }
        for machine in self.machines:
            if self._is_misfollowed(machine) and (number := machine.number) is not None and machine.body:
                numbered[number] = numbered[number]._replace(counted=False)
                self._start(machine, image, self._body_in(image, machine.box, machine.kind))
        return numbered

    def _is_misfollowed(self, machine: Identity) -> bool:
        if not machine.track or not self._needs_other_way(machine):
            return False
        return machine.evidence.share([k for k in Kind if (k in self._vehicles) == machine.is_vehicle]) < CHANGE_BELOW

    def _needs_other_way(self, machine: Identity) -> bool:
        """Than it was last followed in."""
        return machine.is_vehicle not in (None, machine.kind in self._vehicles)

    def _is_missing(self, now_s: float) -> bool:
        if self._segmenter is None:
            return not any(m.is_counted and not m.evidence.misses for m in self.machines)
        if users := [m for m in self.machines if m.is_users]:
            return not all(m.is_followed for m in users)
        # The one reported may be any that was proven, so a search follows the loss of each. A fleet comes and goes.
        lost = [m for m in self._lost(now_s) if not (self._has_fleet and m.kind in self._vehicles)]
        # One that is gathering evidence fast needs no search, and a doubtful one may hide a better.
        return bool(lost) or not any(m.track and m.evidence.is_clear for m in self.machines)

    def _is_close_up(self, now_s: float) -> bool:
        """Of the machines to report, all in sight. A speck in the distance would not be reported in their place."""
        areas = (m.box.area for m in self.machines if m.is_followed and m.is_counted)
        return not self._has_fleet and not self._is_missing(now_s) and min(areas, default=0) > CLOSE_UP

    def _lost(self, now_s: float) -> list[Identity]:
        return [m for m in self.machines if m.is_counted and not m.track and now_s - m.seen_s < FORGET_AFTER_S]

    def _glance(self, image: Image, motion: Array | None, is_missing: bool) -> Box | None:
        # Before the first search, a glance might tell of a truck alone where an excavator stands too.
        is_wanted = self._schedule.has_searched and (is_missing or self._has_fleet)
        if motion is None or self._segmenter is None or not is_wanted:
            self._glances.rest()
            return None
        lost = [m.box for m in self._lost(image.time_s) if m.box.is_inside and m.box.area]
        return self._glances.place(image, motion, [m.box for m in self.machines if m.is_followed], lost)

    def _search(self, image: Image, place: Box | None, is_whole: bool) -> None:
        free = [m for m in self.machines if not m.is_followed]
        taken, shape = [m for m in self.machines if m.is_followed], image.picture.shape
        candidates, expected = self._detector.around(image, place) if place else [], []
        if is_whole:
            candidates += self._detector.candidates(image, far=not self._is_close_up(image.time_s))
            expected = [b for m in free if m.number is not None and (b := m.box.clipped()).area > 0.3 * m.box.area]
        found: list[tuple[Detection, Body]] = []
        for detection in self._detector.confirmed(
            image, candidates, expected, lambda d: any(m.accounts_for(d, shape) for m in taken)
        ):
            kind = max((*self._kinds, *self._scouted), key=detection.chance_of)
            body = self._body_in(image, detection.box, kind if detection.chance_of(kind) >= WORTH_FOLLOWING else None)
            # A truck's middle may well lie on the body of the excavator behind it.
            alike = [m for m in taken if (m.kind in self._vehicles) == (kind in self._vehicles)]
            if not any(m.accounts_for(detection, shape, body if m in alike else None) for m in taken):
                found.append((detection, body))
                taken.append(Identity(None, (detection.kind,), detection.box, body))
        pairs = sorted((m.cost(*find), i, j) for i, m in enumerate(free) for j, find in enumerate(found))
        matched: dict[int, Identity] = {}
        for cost, i, j in pairs:
            if cost < NO_MATCH and j not in matched and free[i] not in matched.values():
                matched[j] = free[i]
        for j, (detection, body) in enumerate(found):
            if j not in matched:
                self.machines.append(Identity(None, self._scouted, detection.box, body))
            self._found(matched.get(j, self.machines[-1]), image, detection, body)
        for machine in free if is_whole else ():
            if machine not in matched.values():
                self._missed(machine, image)
        self._forget(image.time_s)

    def _body_in(self, image: Image, box: Box, kind: Kind | None) -> Body:
        if self._segmenter and kind and kind not in self._vehicles and (body := locate(self._segmenter, image, box)):
            return body
        return guess_from(box, image.picture.shape)

    def _found(self, machine: Identity, image: Image, detection: Detection, body: Body) -> None:
        if machine.body is None:
            machine.vouch()
        known = machine.body.paint if machine.body else None
        machine.body = body if known is None else body._replace(paint=known)
        machine.box, machine.seen_s, machine.checked_s = detection.box, image.time_s, image.time_s
        machine.found_s = min(machine.found_s, image.time_s)
        machine.weigh(detection)
        if machine.number is None and (owners := self._awaiting(machine.evidence.likeliest(KINDS))):
            if not machine.evidence.is_proven:
                return  # it may yet prove to be the user's
            machine = self._adopted(machine, owners, image)
        # What is in doubt keeps no place from a clear find.
        followed = [m for m in self.machines if m.track and (m.evidence.is_clear or detection.score < SURE)]
        has_room = machine.is_users or len(followed) < (MOST_IN_FLEET if self._has_fleet else MOST_FOLLOWED)
        if has_room and machine.is_promising and not machine.evidence.is_disproven:
            self._start(machine, image, body)

    def _start(self, machine: Identity, image: Image, body: Body) -> None:
        """A number stands for one way of following, since each has activities of its own."""
        if machine.number is None or self._needs_other_way(machine):
            machine.number = next(self._numbers)
        machine.is_vehicle, machine.started_s = machine.kind in self._vehicles, image.time_s
        machine.is_unclear = False
        if machine.is_vehicle:
            machine.track = VehicleTrack(self._vehicles[machine.kind], image, machine.box, self._rate_hz, True)
        elif self._segmenter:
            machine.track = Track(self._segmenter, image, body, self._rate_hz)

    def _awaiting(self, kind: Kind) -> list[Identity]:
        """A site's machines that have not shown in their boxes. Beside a fleet, a truck may be any truck."""
        if self._trusts or (kind is Kind.TRUCK and kind in self._scouted):
            return []
        return [m for m in self.machines if m.body is None and m.kind is kind]

    def _adopted(self, stranger: Identity, owners: list[Identity], image: Image) -> Identity:
        """A site's machine that is not in its box is the nearest of its kind that no other has claimed."""
        assert stranger.body is not None
        body = stranger.body
        owner = min(owners, key=lambda m: guess_from(m.box, image.picture.shape).sizes_from(body))
        owner.strayed = not owner.box.holds_middle_of(stranger.box)
        owner.box, owner.body, owner.evidence = stranger.box, body, stranger.evidence
        owner.vouch()
        self.machines.remove(stranger)
        return owner

    def _missed(self, machine: Identity, image: Image) -> None:
        if machine.evidence.is_proven:  # it has left, which takes nothing from what was seen
            machine.evidence.misses += 1
        elif machine.body is not None:
            machine.weigh(None)
        elif self._segmenter and self._trusts and machine.track is None:
            if segmenter := self._vehicles.get(machine.kind):
                machine.track = VehicleTrack(segmenter, image, machine.box, self._rate_hz, False)
            else:
                machine.track = BoxTrack(self._segmenter, image, machine.box, self._rate_hz)

    def _forget(self, now_s: float) -> None:
        loose = [m for m in self.machines if not m.is_users and m.track is None]
        gone = [
            m
            for m in loose
            if not m.evidence.is_proven and (m.evidence.is_disproven or now_s - m.seen_s > FORGET_AFTER_S)
        ]
        rest = sorted((m for m in loose if m not in gone), key=lambda m: (m.is_counted, m.seen_s), reverse=True)
        gone += rest[MOST_REMEMBERED:]
        self._forgotten |= {m.evidence.kind for m in gone if m.evidence.kind}
        self.machines = [m for m in self.machines if m not in gone]
