from dataclasses import replace
from itertools import combinations

import cv2
import numpy as np
import pytest

from siteplume.datasets.scenes.layout import Layout
from siteplume.datasets.scenes.site import SCORED_SITE, Site
from siteplume.datasets.scenes.truth import Truth

TINY = replace(SCORED_SITE, size=(160, 90), fps=1, textures=0, mounts=(1, 0, 0, 0), shake_px=(0, 0))


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    video = tmp_path_factory.mktemp("site") / "site.mp4"
    site = Site(1, 240, TINY)
    site.save(video)
    assert Truth.model_validate_json(video.with_name("site.truth.json").read_text()) == site.truth
    return site.truth


@pytest.fixture(scope="module", params=["", "loader", "backhoe", "crane"])
def layout(request):
    return Layout(np.random.default_rng(len(request.param)), 150, 1, 1, request.param)


def test_only_working_machines_move(layout):
    for machine in layout.machines:
        for s in machine.segments:
            if s.activity != "unobserved" and s.end_s < 150 and s.duration_s > 1:
                # An excavator may begin to tip 0.4 s before its label.
                first, last = (machine.posed(t).corners[:300] for t in (s.start_s + 0.01, s.end_s - 0.41))
                if s.activity == "idling":
                    assert np.abs(first - last).max() < 0.15  # a truck rocks on its springs
                else:
                    first, last = (machine.posed(t).corners for t in (s.start_s + 0.01, s.end_s - 0.41))
                    assert first.shape != last.shape or np.abs(first - last).max() > 0.01


def test_machines_keep_apart(layout):
    for time_s in range(30, 150, 2):
        places = [machine.place(time_s) for machine in layout.machines if machine.posed(time_s)]
        assert all(np.linalg.norm(a - b) > 2.5 for a, b in combinations(places, 2))


def test_visits_agree_with_timelines(truth):
    visits = [(machine, visit) for machine in truth.machines for visit in machine.visits]
    whole = [(machine, visit) for machine, visit in visits if visit.arrival_s and visit.departure_s]
    assert whole
    for truck, visit in whole:
        assert 2 <= visit.buckets <= 5
        assert truck.timeline.at(visit.arrival_s - 0.1) == truck.timeline.at(visit.departure_s + 0.1) == "unobserved"
        assert truck.timeline.at(visit.pulls_away_s + 0.1) == "hauling"
        assert truth.machines[0].timeline.at(visit.loading_start_s + 0.1) == "dumping"
        (idle,) = (i for i in truck.idles if i.start_s <= visit.loading_start_s < visit.loading_end_s <= i.end_s)
        assert idle.cause == "being_loaded"


def test_ground_points_put_each_place_in_its_box(truth):
    points = np.array(truth.ground)
    to_picture, _ = cv2.findHomography(points[:, 2:], points[:, :2])
    for machine in truth.machines:
        for box, place in zip(machine.boxes, machine.places_m, strict=True):
            if box and min(box) > 0 and max(box) < 1:
                x, y = cv2.perspectiveTransform(np.array([[place]]), to_picture)[0, 0]
                assert box.x0 < x < box.x1 and box.y0 < y < box.y1
