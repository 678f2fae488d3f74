"""A machine stays the same machine."""

from unittest.mock import Mock

import numpy as np
import pytest
from yard import BLUE, YELLOW, Yard

from siteplume.classifiers.model import choose_model
from siteplume.datasets.scenes import fleet
from siteplume.numerics.boxes import WHOLE_PICTURE
from siteplume.site.job import View
from siteplume.site.kinds import Kind
from siteplume.video.reader import Video
from siteplume.vision.detector import Detection
from siteplume.vision.following import follow
from siteplume.vision.identity import Evidence, Identity
from siteplume.vision.track import Track


def places(path, view):
    """For each machine's number, the x of its box's middle by second."""
    tracker, found = choose_model(None, None).observer.tracker(view), {}
    for frame in Video(path).frames(5):
        for number, state in tracker.update(frame).items():
            if state.counted:
                found.setdefault(number, {})[frame.tick / 5] = (state.box.x0 + state.box.x1) / 2
    return found


@pytest.mark.parametrize("colours", [(YELLOW, BLUE), (YELLOW, YELLOW)], ids=["unlike", "alike"])
def test_two_that_cross(colours, tmp_path):
    yard = Yard()
    near, far = map(yard.excavator, colours)
    path = yard.film(tmp_path / "a.mp4", 22, lambda t: [near(t - 11, -4, np.pi), far(11 - t, 4)])
    found = places(path, View((yard.box(near(-11, -4, np.pi)), yard.box(far(11, 4)))))
    assert found[0][1] < 0.4 < 0.6 < found[1][1]
    assert found[1][21] < 0.45 < 0.55 < found[0][21]


@pytest.mark.parametrize("boxed", [True, False])
def test_two_that_leave_and_return_to_each_others_places(boxed, tmp_path):
    yard = Yard()
    yellow, blue = yard.excavator(YELLOW), yard.excavator(BLUE)

    def meshes(t):
        return [yellow(-13), blue(7)] if t < 5 else [] if t < 10 else [yellow(7), blue(-13)]

    view = View(tuple(map(yard.box, meshes(0)))) if boxed else View()
    found = places(yard.film(tmp_path / "a.mp4", 16, meshes), view)
    assert sorted((round(x[4]), round(x[15])) for x in found.values()) == [(0, 1), (1, 0)]
    assert not any(9 in x for x in found.values())


@pytest.mark.parametrize(("score", "is_kept", "is_proven"), [(0.75, True, True), (0.3, False, False)])
def test_a_doubtful_thing_is_proven_only_once_it_moves(score, is_kept, is_proven):
    evidence, look = Evidence(), Detection(WHOLE_PICTURE, np.array([1.0, 0, 0, 0]), score)
    for _ in range(100):
        evidence.add(look, is_moving=False)
    assert not evidence.is_proven and evidence.is_disproven != is_kept
    for _ in range(5):
        evidence.add(look, is_moving=True)
    assert evidence.is_proven == is_proven


@pytest.mark.parametrize(("first", "later", "kind"), [(0.0, 0, None), (0.5, 0, Kind.EXCAVATOR), (0.0, 3, Kind.OTHER)])
def test_searches_alone_never_prove_an_excavator_that_cannot_be_followed(first, later, kind):
    """One that was proven before it was lost stays so, and another kind is still noted."""
    evidence = Evidence(weight=first, most=first, votes=np.array([1.0, 0, 0, 0]))
    machine, lost = Identity(0, (Kind.EXCAVATOR,), WHOLE_PICTURE, evidence=evidence), Mock(Track)
    lost.update.return_value, image = None, Mock(time_s=0.0)
    for _ in range(30):
        machine.track = lost
        follow(machine, [], image, np.eye(3), False)
        machine.weigh(Detection(WHOLE_PICTURE, np.eye(4)[later], 0.95))
    assert evidence.kind is kind


def test_a_stranger_is_not_taken_for_a_machine_that_has_left(tmp_path):
    yard = Yard()
    yellow, blue = yard.excavator(YELLOW), yard.excavator(BLUE)
    path = yard.film(tmp_path / "a.mp4", 20, lambda t: [yellow(-13)] if t < 4 or t > 15 else [blue(7)] if t > 7 else [])
    (found,) = places(path, View((yard.box(yellow(-13)),))).values()
    assert [t in found for t in (2, 9, 14, 19)] == [True, False, False, True]


def test_a_machine_behind_a_truck_is_followed_by_its_arm(tmp_path):
    yard = Yard(height_m=2)
    machine, truck = yard.excavator(YELLOW), yard.vehicle(lambda *a: fleet.truck(*a, rim=3.4), BLUE)

    def meshes(t):
        return [machine(0, 0, 0.5 * np.sin(t / 2), 4.5), truck.moved((min(3 * t - 20, -1.5), -7, 0))]

    (found,) = places(yard.film(tmp_path / "a.mp4", 20, meshes), View()).values()
    assert sum(t > 7 for t in found) >= 60


def test_an_excavator_must_outvote_the_other_kinds_together():
    def kind(*votes):
        return Evidence(weight=2, votes=np.array(votes), most=2).kind

    assert (kind(4.0, 3.0, 0.0, 3.5), kind(5.0, 2.0, 0.0, 2.0)) == ("other", "excavator")
