"""What is in the picture, and that nothing else is counted."""

import json

import cv2
import numpy as np
import pytest
from skimage import data
from support import film, siteplume
from yard import BLUE, YELLOW, Yard

from siteplume import analyze
from siteplume.analysis.survey import survey
from siteplume.datasets.scenes import fleet, props
from siteplume.numerics.boxes import Box
from siteplume.vision.detector import Detection
from siteplume.vision.identity import Evidence


@pytest.fixture(scope="module")
def dozer(tmp_path_factory):
    yard = Yard()
    machine = yard.vehicle(fleet.dozer)
    return yard.film(tmp_path_factory.mktemp("dozer") / "dozer.mp4", 8, lambda t: [machine.moved((t - 4, -10, 0), 0.3)])


def counted_s(result):
    return result.duration_s - result.machines[0].seconds["unobserved"]


@pytest.mark.parametrize("method", ["default", "classic"])
def test_another_kind_of_machine_is_named_and_not_counted(dozer, method):
    result = analyze(dozer, "cat-320cl", method=method)
    assert (counted_s(result), result.machines[0].totals["co2_g"]) == (0, 0)
    assert "no excavator was seen, only a machine of another kind, so nothing is counted" in result.warnings[0]


def test_the_rates_say_which_kind_to_look_for(dozer, video):
    assert counted_s(analyze(dozer, "komatsu-d31e")) > 7
    result = analyze(video, {"type": "rubber_tire_loader", "hp": 150, "year": 2015})
    assert counted_s(result) == 0
    assert "no loader was seen, only an excavator" in result.warnings[-1]


def test_a_box_is_trusted_with_a_warning(dozer):
    result = analyze(dozer, "cat-320cl", box=(0.25, 0.3, 0.75, 0.9))
    assert counted_s(result) == pytest.approx(8)
    assert any("no excavator was recognised in the box" in warning for warning in result.warnings)


def test_people_cars_and_scenery_are_not_counted(tmp_path):
    yard = Yard()
    car, person = yard.vehicle(fleet.car), props.Person(yard.rng)
    busy = yard.film(
        tmp_path / "a.mp4", 8, lambda t: [car.moved((2 * t - 8, -8, 0)), person.posed((t - 4, -25, 3), 0, 5 * t)]
    )
    cameraman = cv2.cvtColor(data.camera(), cv2.COLOR_GRAY2BGR)
    for path in (busy, film(tmp_path / "b.mp4", (np.roll(cameraman, i % 3, axis=1) for i in range(40)))):
        result = analyze(path, "cat-320cl")
        assert (counted_s(result), result.warnings[0].split(": ")[1].split(", so")[0]) == (0, "no excavator was seen")


def test_evidence_adds_up():
    def after(*scores):
        evidence = Evidence()
        for score in scores:
            evidence.add(Detection(Box(0, 0, 1, 1), np.array([0.7, 0.1, 0.1, 0.1]), score))
        return evidence.kind

    assert [after(1), after(0.95, 0.95), after(*[0.8] * 6), after(*[0.65] * 50), after(*[0.95, 0, 0] * 9)] == [
        None,
        "excavator",
        "excavator",
        None,
        None,
    ]


def test_a_machine_a_twelfth_of_a_full_hd_picture_wide_is_found(tmp_path):
    yard = Yard()
    machine = yard.excavator(YELLOW)(0)
    picture, wide = (
        yard.picture(machine),
        np.tile(np.tile(yard.picture()[-90:], (12, 1, 1)), (1, 4, 1))[:, :1920].copy(),
    )
    wide[500:788, 1100:1708] = picture
    assert (yard.box(machine).x1 - yard.box(machine).x0) * 608 < 1920 / 11
    cv2.imwrite(tmp_path / "a.png", wide)
    (found,) = survey(tmp_path / "a.png").machines
    assert (found.kind, Box(0.68, 0.52, 0.8, 0.66).holds_middle_of(found.box)) == ("excavator", True)


@pytest.mark.parametrize(("kinds", "warned"), [((0, 2), []), ((2, 0), ["excavator"]), ((2, 2), ["truck"])])
def test_a_truck_at_the_edge_is_no_fault_in_a_view_of_other_machines(kinds, warned, tmp_path, monkeypatch):
    boxes = Box(0.1, 0.2, 0.5, 0.8), Box(0.7, 0.3, 1, 0.8)
    found = [Detection(box, np.eye(4)[kind], 0.9) for box, kind in zip(boxes, kinds, strict=True)]
    monkeypatch.setattr("siteplume.analysis.survey._detected", lambda *_: found)
    cv2.imwrite(tmp_path / "a.png", np.full((360, 640, 3), 128, np.uint8))
    assert survey(tmp_path / "a.png").warnings == [f"The {w} is cut off by the edge of the picture." for w in warned]


def test_detect_reads_pictures_videos_and_folders(dozer, tmp_path):
    yard = Yard()
    machines = yard.excavator(BLUE)(-12), yard.vehicle(fleet.truck).moved((9, -3, 0), 0.4)
    (tmp_path / "in/old").mkdir(parents=True)
    cv2.imwrite(tmp_path / "in/gate é.png", yard.picture(*machines))
    cv2.imwrite(tmp_path / "in/old/gate é.jpg", yard.picture())
    (tmp_path / "in/broken.jpg").write_text("not a picture")
    for _ in range(2):  # its own pictures are no input to the second run
        run = siteplume("detect", "in", dozer, "--out", "in/found", "--json", cwd=tmp_path)
    assert (run.returncode, run.stderr) == (1, "error: in/broken.jpg: is damaged, or is not a picture\n")
    full, empty, video = map(json.loads, run.stdout.splitlines())
    found = {machine["kind"]: Box(*machine["box"]) for machine in full["machines"]}
    assert [
        found[kind].overlap(yard.box(m)) > 0.6 for kind, m in zip(("excavator", "truck"), machines, strict=True)
    ] == [True] * 2
    assert (len(found), empty["machines"], [m["kind"] for m in video["machines"]]) == (2, [], ["other"])
    assert len({cv2.imread(tmp_path / line["picture"]).tobytes() for line in (full, empty, video)}) == 3
    masked = siteplume("detect", "in/gate é.png", "--mask", "0,0,0.5,1", cwd=tmp_path).stdout
    assert ("1 machine" in masked, "truck" in masked, "excavator" in masked) == (True, True, False)
