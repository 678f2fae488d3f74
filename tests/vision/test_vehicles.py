"""Trucks, loaders and other machines: following them, and telling their work from their waiting."""

import json

import numpy as np
import pytest
from support import siteplume
from yard import BLUE, YELLOW, Yard

from siteplume import analyze
from siteplume.classifiers.model import choose_model, load_model
from siteplume.classifiers.recognition import Recogniser
from siteplume.datasets.collection import load_collection
from siteplume.datasets.labels import LabelOptions
from siteplume.datasets.recordings import record
from siteplume.datasets.scenes import fleet
from siteplume.site.job import View
from siteplume.site.kinds import Kind
from siteplume.video.frames import Frame
from siteplume.vision.association import Roster
from siteplume.vision.windows import Image, unmasked

DOZER = "komatsu-d31e"


def activities(machine, *times_s):
    return [machine.timeline.at(time_s) for time_s in times_s]


def eased(t, from_s, to_s):
    share = np.clip((t - from_s) / (to_s - from_s), 0, 1)
    return share * share * (3 - 2 * share)


def test_a_truck_idles_under_a_swinging_arm_and_beside_a_passing_dozer(tmp_path):
    yard = Yard()
    excavator, truck, dozer = yard.excavator(YELLOW), yard.vehicle(fleet.truck, BLUE), yard.vehicle(fleet.dozer)

    def meshes(t):
        x = 26 - 24 * eased(t, 0, 9) + 26 * eased(t, 20, 28)
        return [excavator(-5, 2, 0.5 * np.sin(t / 2), 5.5), truck.moved((x, 0, 0)), dozer.moved((t - 14, -13, 0))]

    result = analyze(yard.film(tmp_path / "a.mp4", 28, meshes), all_machines=True)
    found = {machine.kind: machine for machine in result.machines}
    assert sorted(machine.kind for machine in result.machines) == ["excavator", "other", "truck"]
    assert activities(found["truck"], 0.5, 6, 11, 14, 18, 23, 27.5) == [
        *("unobserved", "hauling", "idling", "idling", "idling", "hauling", "unobserved")
    ]
    assert found["other"].seconds["hauling"] > 22
    assert len(result.visits) == 1


def test_trucks_at_road_speed_leave_nothing_standing(tmp_path):
    yard = Yard()
    truck = yard.vehicle(fleet.truck, BLUE)
    path = yard.film(tmp_path / "a.mp4", 16, lambda t: [truck.moved((12 * (t % 8) - 45, 4, 0))])
    (found,) = analyze(path, all_machines=True, outline="0,0,1,0,1,1,0,1").machines
    assert (found.kind, found.seconds["idling"]) == ("truck", 0)
    assert 3 < found.seconds["hauling"] < 9


def test_a_labelled_truck_that_comes_later_is_told_from_one_that_waits(tmp_path):
    yard = Yard()
    truck = yard.vehicle(fleet.truck, BLUE)
    waiting, coming = truck.moved((-11, 0, 0)), lambda t: truck.moved((28 - 3 * t, 0, 0))
    yard.film(tmp_path / "a.mp4", 7, lambda t: [waiting, coming(t)])
    hauls = {"start_s": 4, "end_s": 7, "activity": "hauling", "confirmed": True}
    machines = [
        {"name": "first", "kind": "truck", "box": yard.box(waiting), "segments": []},
        {
            "name": "next",
            "kind": "truck",
            "segments": [hauls],
            "trail": [(t, yard.box(coming(t))) for t in range(4, 8)],
        },
    ]
    labels = {"format_version": 1, "source": "a.mp4", "duration_s": 7, "machines": machines}
    (tmp_path / "a.labels.json").write_text(json.dumps(labels))
    (example,) = load_collection(tmp_path, LabelOptions()).examples
    model = choose_model(None, None)
    observations, recogniser = record(example, model.observer).observations, Recogniser(model)
    assert min(observations) >= 20 and len(observations) > 10
    decided = [s for each in observations.items() for s in recogniser.push(*each)] + recogniser.finish()
    assert {segment.activity for segment in decided} == {"hauling"}


def test_a_standing_truck_is_kept_over_frames_that_are_passed_over():
    yard = Yard()
    picture = yard.picture(yard.vehicle(fleet.truck, BLUE))
    vehicles = {Kind.TRUCK: choose_model(None, None).observer.for_vehicles.segmenter}
    roster = Roster(vehicles[Kind.TRUCK], vehicles, View(kinds=(Kind.TRUCK,), fleet=(Kind.TRUCK,)), 5)
    for tick in (*range(10), 100, 101, 700, 701):
        image = Image(Frame(tick, tick / 5, picture), unmasked(picture.shape, ()))
        assert list(states := roster.update(image, np.eye(3) if tick else None)) == [0]
    assert states[0].counted


@pytest.fixture(scope="module")
def hopper(tmp_path_factory):
    """No model has learned the work of such a thing. It moves from 8 to 16 s."""
    yard = Yard()
    mesh = yard.vehicle(fleet.conveyor)
    folder = tmp_path_factory.mktemp("hopper")
    (folder / "a.csv").write_text(
        "start_s,end_s,activity\n0,8,waiting for work\n8,16,creeping\n16,24,waiting for work\n"
    )
    return yard.film(folder / "a.mp4", 24, lambda t: [mesh.moved((6 * eased(t, 8, 16), 0, 0))]), yard.box(mesh)


def test_a_kind_never_seen_idles_and_works_by_its_own_motion(hopper):
    (found,) = analyze(hopper[0], DOZER, box=hopper[1]).machines
    assert [activity == "idling" for activity in activities(found, 2, 6, 11, 13, 19, 23)] == [1, 1, 0, 0, 1, 1]


@pytest.mark.parametrize("kind", [(), ("--kind", "other")], ids=["no kind", "its kind"])
def test_a_model_trained_on_another_kind_is_the_one_that_judges_it(hopper, kind, tmp_path):
    (video, box), path = hopper, tmp_path / "own.model"
    run = siteplume("train", video.parent, "--box", ",".join(f"{x:.3f}" for x in box), *kind, "--out", path)
    assert run.returncode == 0, run.stderr
    (found,) = analyze(video, DOZER, box=box, model=path).machines
    assert activities(found, 3, 12, 21) == ["waiting for work", "creeping", "waiting for work"]
    assert (load_model(path).classes == choose_model(None, None).classes) == bool(kind)


def test_each_kind_has_only_its_own_activities():
    from siteplume.features import joints, windowing
    from siteplume.vision.parts import VEHICLE_POSE

    model, rng = choose_model(None, None).for_vehicles, np.random.default_rng(0)
    for kind in (Kind.TRUCK, Kind.LOADER, Kind.OTHER):
        rows = np.abs(rng.normal(0, 1, (60, windowing.row_length(model.recipe)))).astype(np.float32)
        for name in ("truck", "loader"):
            rows[:, model.recipe.vocabulary + joints.LENGTH + VEHICLE_POSE.index(f"is_{name}")] = kind == name
        most = model.scores(rows, np.arange(60)).max(axis=0)
        assert {name for name, chance in zip(model.classes, most, strict=True) if chance > 1e-6} == set(kind.activities)
