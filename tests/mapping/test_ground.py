"""From ground points and pictures to places on the plan."""

from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from yard import BLUE, YELLOW, Yard

from siteplume import SiteplumeError
from siteplume.analysis.landmarks import Landmarks
from siteplume.analysis.locating import _tightened
from siteplume.analysis.paths import Fix, Path
from siteplume.analysis.registration import LOST, MOVED, Registration
from siteplume.analysis.standpoints import Camera
from siteplume.datasets.scenes import fleet, props, survey
from siteplume.datasets.scenes.raster import View
from siteplume.numerics.boxes import Box
from siteplume.numerics.planes import mapped
from siteplume.record import places
from siteplume.site.ground import fit_of, suspect, to_picture
from siteplume.site.kinds import Kind
from siteplume.site.site_file import read_site
from siteplume.video.frames import Frame
from siteplume.vision.crops import Context
from siteplume.vision.segmenter import stacked
from siteplume.vision.track import TrackState

SQUARE = [[0.10, 0.90, 0, 0], [0.92, 0.88, 30, 0], [0.75, 0.40, 30, 45], [0.22, 0.42, 0, 45]]
GRID = np.array([0, 0, 531_234.5, 5_180_456.25])


def seen_from(eye):
    view = View(np.array(eye, float), np.zeros(3), 800, (960, 540), 0.02)
    return view, np.array(survey.ground(view))


def swapped(points, a, b):
    points = np.array(points, float)
    points[[a, b], 2:] = points[[b, a], 2:]
    return points.tolist()


def test_the_error_is_stated_in_metres_on_any_grid():
    assert "cannot be checked. Add a fifth" in str(fit_of("north", SQUARE))
    ground = seen_from((0, -40, 20))[1] + GRID
    assert fit_of("north", ground.tolist()).error_m == 0
    ground[:, 2:] += np.random.default_rng(0).normal(0, 0.5, (6, 2))
    assert 0.3 < fit_of("north", ground.tolist()).error_m < 1.5


def test_a_point_that_is_a_few_metres_wrong_is_named():
    ground = seen_from((0, -40, 20))[1]
    ground[3, 2] += 4
    assert fit_of("north", ground.tolist()).is_doubtful
    assert "Without point 4" in suspect(ground.tolist())


@pytest.mark.parametrize(
    ("ground", "more", "problem"),
    [
        (SQUARE[:3], "", "camera 'north': give from 4"),
        ([[0.1 * n, 0.2 * n, 5 * n, 0.01 * n**2] for n in range(5)], "", "in a line on the plan"),
        ([*SQUARE[:3], [0.51, 0.89, 0, 45]], "", "in a line in the picture"),
        ([*SQUARE[:3], SQUARE[0]], "", "in a line"),
        (swapped(SQUARE, 0, 1), "", "one order in the picture and in another"),
        (swapped(SQUARE, 0, 2), "", "in a mirror"),
        ([[x, y, 0.1 + a / 1e5, 51 + b / 1e5] for x, y, a, b in SQUARE], "", "not degrees"),
        ([[640 * x, 360 * y, a, b] for x, y, a, b in SQUARE], "", r"cameras\[1\].ground: write each point"),
        ((seen_from((0, -40, 20))[1] + 20 * np.eye(6, 4, -1) * [0, 0, 1, 0]).tolist(), "", "Without point 4 they"),
        ((SQUARE + GRID).tolist(), "map.origin = { latitude = 51, longitude = 0 }", "at_m is 5,208 km from"),
        (SQUARE, "map.drawing = 'plan.png'", "together with drawing_m"),
        (SQUARE, "zones = [{ name = 'a', outline = [[0, 0], [9, 9], [9, 0], [0, 5]] }]", "in order around the zone"),
    ],
)
def test_a_plan_that_cannot_be_right_is_refused(tmp_path, ground, more, problem):
    text = f"cameras = [{{ name = 'north', ground = {ground} }}]\nmachines = [{{ name = 'a' }}]\n{more}"
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(SiteplumeError, match=problem):
        read_site(tmp_path / "site.toml")


@pytest.mark.parametrize("eye", [(5, -29, 8), (-20, -15, 17), (0.1, -1, 40)])
def test_a_truck_is_put_on_the_middle_of_its_wheels_however_it_is_turned(eye):
    (view, ground), rng = seen_from(eye), np.random.default_rng(1)
    middle, matrix = to_picture((ground + GRID).tolist())
    camera, errors_m = Camera(matrix, (540, 960)), []
    for heading in np.arange(0, 6, 0.5):
        truck = fleet.truck(rng, props.earth(rng), YELLOW).posed()
        wheels_m = truck.corners[truck.corners[..., 2] < 0.15][:, 0]
        truck = truck.moved((-(wheels_m.min() + wheels_m.max()) / 2, 0, 0)).moved((3, 2, 0), heading)
        box = Yard.box(SimpleNamespace(_view=view), truck)
        errors_m.append(np.hypot(*(camera.under_box(box, Kind.TRUCK) + middle - GRID[2:] - (3, 2))))
    assert np.median(errors_m) < 1


@pytest.mark.parametrize(("marked", "showing", "foot"), [(30, 1.0, 0.7), (30, 0.5, 0.8), (16, 1.0, 0.8)])
def test_a_loose_box_is_drawn_to_an_outline_that_is_in_view_and_nearly_fills_it(marked, showing, foot):
    outline = np.zeros((50, 50), np.float32)
    outline[10:marked, 10:40] = 1
    context = Context.plain(np.zeros(2), outline.shape)._replace(showing=showing)
    crop = SimpleNamespace(parts=stacked(outline), context=context)
    state = TrackState(crop, Box(0.2, 0.2, 0.8, 0.8), to_picture=np.eye(3))
    assert _tightened(state, outline.shape) == pytest.approx((0.2, 0.2, 0.8, foot))


def path_of(truth, noise_m, **known):
    path, rng = Path(), np.random.default_rng(0)
    for tick, place in enumerate(truth):
        path.add(tick / 5, (tick + 1) / 5, Fix(place + rng.normal(0, noise_m, 2), **known))
    return places.table(path.places)


def test_a_standing_machine_travels_no_distance_and_a_moving_one_its_own():
    swinging = 0.7 * np.sin(np.arange(1500) / 15)[:, None] * [1, 0.5]
    assert places.distance_m(path_of(swinging, 0.3)) == 0
    x_m = np.interp(np.arange(600) / 5, (0, 20, 40, 70, 90, 110, 120), (0, 0, 40, 40, 20, 20, 60))
    path = path_of(np.column_stack([x_m, 0 * x_m]), 0.3)
    assert (places.distance_m(path), len(path) < 55) == (pytest.approx(100, rel=0.05), True)
    assert (path[0, 0], path[-1, 1], (path[1:, 0] == path[:-1, 1]).all()) == (0, 120, True)


def test_a_machine_that_shuttles_loses_little_at_its_turns():
    way = 4 * np.cos(np.pi * np.arange(300) / 30)[:, None] * [1, 0]  # ten legs of 8 m and 6 s
    unknown_m, driving_m = (places.distance_m(path_of(way, 0.05, is_driving=known)) for known in (False, True))
    assert unknown_m < driving_m == pytest.approx(80, rel=0.1)


def test_a_low_camera_takes_no_jump_along_its_line_of_sight_for_travel():
    middle, matrix = to_picture(seen_from((0, -40, 7))[1].tolist())
    seen = Camera(matrix, (540, 960)).foreshortening(-middle)
    jumps = 3.0 * (np.arange(300) // 100 % 2)[:, None]
    travelled_m = [places.distance_m(path_of(jumps * way, 0.1, foreshortening=seen)) for way in ([0, 1], [1, 0])]
    assert travelled_m == [0, pytest.approx(6, abs=0.5)]


def test_a_camera_that_has_moved_is_followed_or_gives_no_positions():
    yard = Yard(20)
    before, later = (yard.picture(yard.excavator(paint)(x)) for paint, x in ((YELLOW, -6), (BLUE, 6)))
    later = (200 * (later / 255) ** 1.4).astype(np.uint8)
    turned = cv2.warpAffine(later, np.array([[1.0, 0, 60], [0, 1, -14]]), later.shape[1::-1])
    elsewhere = Yard(20, 6001).picture()
    for picture in (before, later, turned, elsewhere):
        cv2.putText(picture, "CAM 1  2026-03-02 07:30:00  Riverside", (10, 20), 0, 0.8, (255, 255, 255), 2)
    registration, faults = Registration(Landmarks.of(before).packed()), []
    for time_s, picture in enumerate((later, turned, elsewhere, later)):
        registration.update(Frame(50 * time_s, 10 * time_s, picture), None)
        faults.append(registration.fault)
        if picture is turned:
            assert mapped(registration.motion, np.full(2, 0.5)) * (608, 288) == pytest.approx((364, 130), abs=1)
    assert faults == [None, MOVED, LOST, None]
