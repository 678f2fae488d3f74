"""The whole method, on encoded video, with the bundled model."""

import cv2
import numpy as np
import pytest
from support import FPS, SMALL, film, score
from yard import Yard

from siteplume import SiteplumeError, analyze
from siteplume.datasets.scenes import fleet, props, raster
from siteplume.datasets.scenes.components import paint
from siteplume.datasets.scenes.excavator import Excavator, Pose
from siteplume.datasets.scenes.scene import Scene
from siteplume.datasets.scenes.textures import atlas


def share(result, activity, machine=0):
    return result.machines[machine].seconds[activity] / result.duration_s


def held_still(picture, seconds, shake_px=1.5):
    """With shake, drift, flicker, noise and a running clock."""
    rng = np.random.default_rng(0)
    for i in range(seconds * FPS):
        shift = (
            np.float32([[1, 0, 0.04 * i * shake_px], [0, 1, 0]]) + np.c_[np.zeros((2, 2)), rng.normal(0, shake_px, 2)]
        )
        moved = cv2.warpAffine(picture, shift, picture.shape[1::-1], borderMode=cv2.BORDER_REFLECT)
        noisy = (moved * rng.uniform(0.9, 1.1) + rng.normal(0, 3, moved.shape)).clip(0, 255).astype(np.uint8)
        yield cv2.putText(noisy, f"12:00:{i // FPS:02}", (10, 20), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (255, 255, 255), 2)


def test_an_unseen_scene(scene, result):
    m = score(result.machines[0].timeline, scene.timeline)
    assert m["accuracy"] > 0.86 > m["majority_baseline"] + 0.3
    assert m["emission_ratio"]["co2_g"] == pytest.approx(1, abs=0.04)
    assert (result.duration_s, result.machines[0].timeline.duration_s) == (40, 40)
    assert ["far below" in warning for warning in result.warnings] == [True]


def test_the_machine_is_found_without_a_box(scene, video):
    found = analyze(video)
    assert score(found.machines[0].timeline, scene.timeline)["accuracy"] > 0.86
    unnamed, too_low = found.warnings
    assert (
        unnamed
        == "No machine was named, so the rates are those of cat-320cl. Choose with --machine, --type or --rates."
    )
    assert "far below" in too_low


def test_mirrored_and_grey_gives_the_same(pictures, result, tmp_path):
    grey = (cv2.cvtColor(cv2.cvtColor(p[:, ::-1], cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR) for p in pictures)
    assert (
        score(analyze(film(tmp_path / "a.mp4", grey)).machines[0].timeline, result.machines[0].timeline)["accuracy"]
        > 0.88
    )


def test_the_classic_method_beats_guessing_on_plain_loading(tmp_path):
    leads = []
    for seed in (5009, 5010):
        (scene := Scene(seed, 40, SMALL)).save(tmp_path / "a.mp4")
        m = score(analyze(tmp_path / "a.mp4", method="classic").machines[0].timeline, scene.timeline)
        leads.append(m["accuracy"] - m["majority_baseline"])
    assert np.mean(leads) > 0.1


def test_a_still_machine_under_a_shaking_camera_idles_and_then_parks(scene, pictures, tmp_path):
    found = analyze(film(tmp_path / "a.mp4", held_still(pictures[0], 20)), box=scene.box, parked_after_min=0.25)
    assert [(s.activity, s.end_s) for s in found.machines[0].timeline] == [("idling", 15), ("parked", 20)]
    assert found.machines[0].totals["co2_g"] == pytest.approx(15 * 0.9)


def test_a_camera_that_moves_fast_gets_a_warning(scene, pictures, tmp_path):
    def moved(way):
        maps = (way(np.sin(i / 6)) for i in range(50))
        size = pictures[0].shape[1::-1]
        return (cv2.warpAffine(p, m, size, borderMode=cv2.BORDER_REFLECT) for p, m in zip(pictures, maps, strict=False))

    panned = moved(lambda sway: np.float32([[1, 0, 25 * sway], [0, 1, 0]]))
    circled = moved(lambda sway: np.float32([[1, 0.2 * sway, -0.1 * sway * len(pictures[0])], [0, 1, 0]]))
    for frames, is_warned in ((panned, True), (circled, True), (held_still(pictures[0], 10), False)):
        found = analyze(film(tmp_path / "a.mp4", frames), box=scene.box)
        assert any("camera moves fast" in warning for warning in found.warnings) == is_warned


def test_a_machine_at_rest_in_the_pose_of_digging_idles(tmp_path):
    digging = Scene(5008, 1, SMALL)
    assert digging.timeline.at(0) == "digging"
    assert share(analyze(film(tmp_path / "a.mp4", [next(digging.frames())[1]] * 50), box=digging.box), "idling") == 1


def test_travel_straight_towards_the_camera_is_hauling(tmp_path):
    yard, towards = Yard(), -np.pi / 2
    machine = Excavator(yard.rng, yard.soil)
    path = yard.film(
        tmp_path / "a.mp4", 6, lambda t: [machine.posed(Pose(0, -0.8 * t, towards, towards, 6, 2.5, -2.2, 0, 0))]
    )
    assert share(analyze(path), "hauling") > 0.8


def test_a_truck_and_a_person_crossing_the_box_are_not_work(scene, pictures, tmp_path):
    rng = np.random.default_rng(3)
    truck, person, light = (
        fleet.truck(rng, props.earth(rng), paint(rng)).posed(),
        props.Person(rng),
        raster.daylight(rng),
    )
    view = raster.View(np.array([0.0, -30, 6]), np.array([0.0, 0, 4]), 480, SMALL.size)

    def frame(time_s):
        canvas = raster.blank(view, light)._replace(colour=pictures[0].copy())
        raster.draw(canvas, truck.moved((2 * time_s - 20, 0, 0)), view, light, atlas(SMALL.textures))
        raster.draw(canvas, person.posed((8 - time_s, -3, 1), np.pi, 5 * time_s), view, light, atlas(SMALL.textures))
        return canvas.colour

    line = analyze(film(tmp_path / "a.mp4", map(frame, np.arange(100) / FPS)), box=scene.box).machines[0].timeline
    # The truck hides the machine wholly for a moment. That may be unobserved, but none of it may be work.
    assert {s.activity for s in line} <= {"idling", "unobserved"}
    assert [line.at(t) for t in (1, 6, 15, 19)] == ["idling"] * 4


def test_masked_motion_is_not_work(scene, video):
    found = analyze(video, box=scene.box, masks=[(0, 0, 1, 1)])
    assert (share(found, "unobserved"), found.machines[0].totals["co2_g"]) == (1, 0)


def test_a_machine_that_leaves_is_unobserved_until_it_returns(scene, pictures, tmp_path):
    # The camera pans over a strip of bare ground, waits there, and comes back.
    ground = cv2.copyMakeBorder(pictures[0][-45:], 171, 0, 0, 0, cv2.BORDER_REFLECT)
    lefts = np.interp(np.arange(200) / FPS, (6, 12, 22, 28), (0, 384, 384, 0)).astype(int)
    panned = (
        np.hstack([picture, ground])[:, left : left + 384].copy() for picture, left in zip(pictures, lefts, strict=True)
    )
    found = analyze(film(tmp_path / "a.mp4", panned), box=scene.box)
    line = found.machines[0].timeline
    assert [line.at(t) == "unobserved" for t in (1, 5, 14, 21, 30, 39)] == [False, False, True, True, False, False]
    assert any("out of sight" in warning for warning in found.warnings)


def test_a_black_picture_is_unobserved(scene, pictures, tmp_path):
    covered = (np.zeros_like(p) if 30 <= i < 60 else p for i, p in enumerate(pictures[:100]))
    line = analyze(film(tmp_path / "a.mp4", covered), box=scene.box).machines[0].timeline
    assert [(s.start_s, s.end_s) for s in line if s.activity == "unobserved"] == [(6, 12)]


@pytest.fixture(scope="module")
def pair(pictures, tmp_path_factory):
    """A waiting machine on the left, and a working one on the right."""
    other = Scene(5008, 1, SMALL)
    waiting = next(other.frames())[1]
    return film(
        tmp_path_factory.mktemp("pair") / "pair.mp4", (np.hstack([waiting, p]) for p in pictures[:125])
    ), other.box


def test_each_machine_of_a_site_has_its_own_timeline_and_rates(scene, pair, tmp_path):
    def entry(name, catalog, box, left):
        return (
            f'[[machines]]\nname = "{name}"\ncatalog = "{catalog}"\nbox = '
            f"{[left + box.x0 / 2, box.y0, left + box.x1 / 2, box.y1]}\n"
        )

    (tmp_path / "site.toml").write_text(
        entry("A", "kobelco-sk330lc", pair[1], 0) + entry("B", "cat-320cl", scene.box, 0.5)
    )
    waiting, working = analyze(pair[0], site=tmp_path / "site.toml").machines
    assert (waiting.name, waiting.totals["co2_g"]) == ("A", pytest.approx(25 * 0.5))
    assert score(scene.timeline, working.timeline)["accuracy"] > 0.86


def test_without_boxes_the_working_machine_is_the_one_reported(scene, pair):
    found = analyze(pair[0])
    assert score(scene.timeline, found.machines[0].timeline)["accuracy"] > 0.86
    assert any("More than one machine" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda p: p // 6, "too dark"),
        (lambda p: cv2.resize(p, None, fx=0.22, fy=0.22, interpolation=cv2.INTER_AREA), "too small"),
        (lambda p: p[:, :235].copy(), "cropped"),
        (lambda p: cv2.copyMakeBorder(p[-45:], 171, 0, 0, 0, cv2.BORDER_REFLECT), "no excavator was recognised"),
    ],
    ids=["dark", "small", "cropped", "empty"],
)
def test_footage_outside_what_works_is_warned_of(pictures, tmp_path, spoil, warning):
    found = analyze(film(tmp_path / "a.mp4", map(spoil, pictures[:25])), box="0.1,0.1,0.9,0.9")
    assert any(warning in text for text in found.warnings), found.warnings


@pytest.mark.parametrize(
    "arguments", [{"box": (0, 0, 640, 360)}, {"machine": "x", "rates": "r.csv"}, {"bucket_m3": -1}, {"method": "deep"}]
)
def test_wrong_arguments(video, arguments):
    with pytest.raises(SiteplumeError):
        analyze(video, **arguments)
