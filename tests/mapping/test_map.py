"""Positions in the record, and what reports and tasks make of them."""

import json
from dataclasses import replace

import cv2
import numpy as np
import pytest
from archives import MONDAY_S
from commands import figures, run
from haulage import Echo, Haulage
from openpyxl import load_workbook
from support import timeline
from yard import YELLOW, Yard

from siteplume import analyze
from siteplume.analysis.findings import conclude
from siteplume.analysis.paths import Fix
from siteplume.analysis.track_log import Piece
from siteplume.batch import pieces
from siteplume.classifiers.model import choose_model
from siteplume.datasets.scenes import survey
from siteplume.live.analysis import Analysis
from siteplume.live.check import Watch
from siteplume.live.monitor import Monitor
from siteplume.live.updates import CameraUpdate, Health
from siteplume.pipeline import read
from siteplume.planning.apportioning import apportion
from siteplume.planning.bookings import Booking, Schedule
from siteplume.record import database, places
from siteplume.record.marks import VISIT
from siteplume.record.recording import Recording, Tracklet, seen
from siteplume.record.summary import Record
from siteplume.reports.geojson import on_earth
from siteplume.site.layout import Origin
from siteplume.site.presentation import Presentation
from siteplume.site.site_file import read_site
from siteplume.timeline import running_s
from siteplume.video.frames import Frame
from siteplume.video.reader import Video

GROUND = "ground = [[0.10, 0.90, 0, 0], [0.92, 0.88, 30, 0], [0.75, 0.40, 30, 45], [0.22, 0.42, 0, 45]]"
RATES = "fuel_l_h = { working = 36, idling = 3.6 }"
SITE = f"""
cameras = [{{ name = "north", {GROUND} }}, {{ name = "south", {GROUND} }}]
machines = [
    {{ name = "EX-1", camera = ["north", "south"], type = "excavator", hp = 160, year = 2015 }},
    {{ name = "A", camera = "north", fleet = true, {RATES} }},
    {{ name = "B <b>", camera = "south", fleet = true, {RATES} }},
]
zones = [
    {{ name = "=Cut </script>", outline = [[0, 0], [0, 10], [10, 10], [10, 0]] }},
    {{ name = "Yard", outline = [[0, 0], [30, 0], [30, 10], [0, 10]] }},
]
[map]
drawing = "plan.png"
drawing_m = [-10, -10, 50, 50]
origin = {{ latitude = 51.5, longitude = -0.1 }}
"""
WORK = timeline(("digging", 100), ("idling", 100), ("hauling", 100))
STOOD = [(0, 150, 5, 5), (150, 220, 20, 5), (220, 280, 20, 35)]


def recorded(folder, *seen_by, text=SITE):
    """Each is a camera, a machine or a fleet, the day, and its places. All do the same `WORK`."""
    (folder / "site.toml").write_text(text)
    site = read_site(folder / "site.toml")
    with database.writing(site.store_path) as store:
        for number, (camera, name, day, stood) in enumerate(seen_by):
            job = site.job(next(c for c in site.cameras if c.name == camera))
            targets = {t.name: t for t in job.targets} | {f.each.name: f.member(1) for f in job.fleets}
            t = Tracklet.of(targets[name], job, camera, "")
            found = {"machines": [(t, list(seen(WORK)))], "places": {t.machine: stood}}
            marks = {t.machine: [(0, 300, VISIT)] * bool(t.fleet)}
            known = {"name": name, "digest": str(number), "camera": f"{camera}{number}", "duration_s": 300}
            store.add([Recording(start_s=MONDAY_S + 86_400 * day, marks=marks, **known, **found)])
    return figures("report", "site.toml", "--out", "out", cwd=folder)


def test_zones_and_the_rest_add_up_in_every_output(tmp_path, page):
    cv2.imwrite(tmp_path / "plan.png", np.zeros((600, 600, 4), np.uint8))
    later = [(a, b, x + 1, y) for a, b, x, y in STOOD[:1]]
    result = recorded(tmp_path, ("north", "EX-1", 0, STOOD), ("north", "EX-1", 2, later))
    times = {"=Cut </script>": (200, 100), "Yard": (20, 50), "(outside the zones)": (60, 0), "(no position)": (120, 50)}
    assert {z["name"]: (z["working_s"], z["idling_s"]) for z in result["zones"]} == times
    for key, total in result["totals"].items():
        assert sum(zone["totals"][key] for zone in result["zones"]) == pytest.approx(total)
    (machine,) = result["machines"]
    assert machine["positions"][0] == {"time_s": 0, "until_s": 149, "x_m": 5, "y_m": 5}
    assert machine["distance_m"] == 45
    again = figures("report", "out/result.json", "--out", "again", cwd=tmp_path)
    assert {z["name"]: (z["working_s"], z["idling_s"]) for z in again["zones"]} == times
    assert (again["machines"][0]["positions"], again["origin"]) == (machine["positions"], result["origin"])

    _, first, *_ = sheet = list(load_workbook(tmp_path / "out/report.xlsx")["Zones"])
    assert (first[0].value, first[0].data_type, len(sheet)) == ("=Cut </script>", "s", 5)
    features = json.loads((tmp_path / "out/site.geojson").read_text())["features"]
    assert sum(f["properties"]["co2_g"] for f in features[:4]) == pytest.approx(result["totals"]["co2_g"])
    assert sum(f["properties"]["idling_s"] for f in features[4:]) == 150
    (ring,) = features[0]["geometry"]["coordinates"]
    assert (ring[0] == ring[-1], cv2.contourArea(np.float32(np.subtract(ring, ring[0]) * 1e5), True) > 0) == (True,) * 2

    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "out/report.html").as_uri())
    shown = page.get_by_role("img", name="Map: Working").locator("circle:not([r='0'])")
    assert (shown.count(), page.locator("#plan image").count()) == (4, 1)
    page.get_by_role("slider").fill("2")
    assert (shown.count(), page.locator("output").inner_text()) == (1, "Wednesday 4 March 2026")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_drawing_that_cannot_be_used_is_left_out_and_said_to_be(tmp_path):
    cv2.imwrite(tmp_path / "plan.png", np.zeros((300, 600), np.uint8))
    recorded(tmp_path, ("north", "EX-1", 0, STOOD))
    assert "plan.png: is 2.00 times as wide" in (tmp_path / "out/report.html").read_text()


def test_a_plan_is_put_on_the_earth():
    """Against the geodesic from Flinders Peak to Buninyong, which is 55 km."""
    origin = Origin(latitude=-37.95103342, longitude=144.42486789, at_m=(500, 100), bearing_deg=306.86816)
    (place,) = on_earth(np.array([[500, 100 + 54_972.271]]), origin)
    assert place == pytest.approx([143.92649553, -37.65282114], abs=1e-4)


def test_a_truck_that_two_cameras_see_is_counted_once(tmp_path):
    beside = [(1, 151, 6, 6), (151, 300, 20, 9)]
    result = recorded(tmp_path, ("south", "B <b>", 0, beside), ("north", "A", 0, STOOD))
    running = {m["fleet"]: running_s(m["seconds"]) for m in result["machines"]}
    assert running == {"A": 300, "B <b>": 150}
    assert result["totals"]["fuel_l"] == pytest.approx(2.1 + 1.01 + 0.049)
    assert sum(zone["totals"]["fuel_l"] for zone in result["zones"]) == pytest.approx(result["totals"]["fuel_l"])
    assert [sum(word in text for text in result["warnings"]) for word in ("same machines", "twice")] == [1, 0]
    (tmp_path / "s.csv").write_text("task,start,end\nDig,2026-03-02 00:00,2026-03-03 00:00")
    rows = figures("tasks", "site.toml", "s.csv", cwd=tmp_path)["tasks"]
    assert {row["machine"]: running_s(row["seconds"]) for row in rows} == running
    (folder := tmp_path / "same").mkdir()
    visits = recorded(folder, ("south", "B <b>", 0, STOOD), ("north", "A", 0, STOOD))["visits"]
    assert [visit["machine"] for visit in visits] == ["A 1"]


def test_names_that_contradict_their_places_are_warned_of(tmp_path):
    far = [(0, 300, 5, 25)]
    warnings = recorded(tmp_path, ("north", "EX-1", 0, STOOD), ("south", "EX-1", 0, far))["warnings"]
    assert any("EX-1 is in two places at once for 4 min 40 s" in text for text in warnings)
    two = SITE.replace('camera = ["north", "south"]', 'camera = "north" }, { name = "EX-2", camera = "south"')
    (folder := tmp_path / "two").mkdir()
    warnings = recorded(folder, ("north", "EX-1", 0, STOOD), ("south", "EX-2", 0, STOOD), text=two)["warnings"]
    assert any("EX-1 and EX-2 are in one place for 4 min 40 s" in text for text in warnings)


def test_the_monitor_places_each_truck_of_a_fleet(tmp_path, monkeypatch):
    (tmp_path / "site.toml").write_text(SITE)
    site, file, zero_s = Haulage(1), read_site(tmp_path / "site.toml"), round(MONDAY_S) + 700
    job, model = replace(file.job(file.cameras[0]), presentation=Presentation(pictures=False)), site.model(zero_s)
    monkeypatch.setattr("siteplume.live.analysis.Recogniser", Echo)
    monkeypatch.setattr("siteplume.analysis.locating._fix", lambda *a: Fix(np.array([50 * a[2].box.centre.real, 0])))
    analysis, picture = Analysis(job, model), np.random.default_rng(0).integers(0, 255, (120, 160, 3), np.uint8)
    analysis.tracker.motion = np.eye(3)
    with database.writing(file.store_path) as store:
        monitor = Monitor(file, [Watch("north", None, job)], model.trained_on, store)
        for now_s in range(zero_s, end_s := zero_s + site.duration_s):
            analysis.pause() if now_s == end_s - 1 else analysis.see(Frame(now_s, now_s, picture))
            monitor._take("north", CameraUpdate(Health("watching"), analysis.updates()[0]))
            if now_s % 7 == 0:
                monitor._save(now_s)
        monitor._save(now_s)
        result = Record.of_site(file, store).result(zero_s, zero_s + site.duration_s)
        trucks = [machine for machine in result.machines if machine.fleet]
        assert sum(result._zones[-1].figures[key] for key in ("working_s", "idling_s")) == 0
        assert sum(truck._distance_m for truck in trucks) == pytest.approx(50 * len(site.calls), rel=0.15)
        assert sum(len(truck._places) for truck in trucks) < 30 * len(site.calls)
        rows = apportion(result, Schedule([Booking("haul", None, 0, site.duration_s)], []))["tasks"]
        (fleet,) = (row for row in rows if row["machine"] == trucks[0].fleet)
        assert fleet["seconds"]["unobserved"] < 5 < trucks[0].seconds["unobserved"]
    assert len(list((tmp_path / "site.landmarks").iterdir())) == 1


def test_from_recordings_to_positions_and_a_camera_that_has_moved(tmp_path):
    yard, name = Yard(20), "north_20260302_{}.mp4".format
    digger, ground = yard.excavator(YELLOW), (survey.ground(yard._view) + np.array([0, 0, 4e5, 5e6])).tolist()
    text = f'cameras = [{{ name = "north", ground = {ground} }}]\nmachines = [{{ name = "EX-1" }}]'
    (site := tmp_path / "site.toml").write_text(text)

    def check(machine):
        found = np.array([(p["x_m"], p["y_m"]) for p in machine["positions"]])
        assert (np.hypot(*(found - (4e5 + 3, 5e6 - 8)).T).max() < 1, machine["distance_m"]) == (True, 0)

    def filmed(start, seconds):
        return yard.film(tmp_path / name(start), seconds, lambda t: [digger(3, -8, 0.3 * t)])

    first = filmed("070000", 6)
    check(analyze(first, site=site).to_dict()["machines"][0])
    assert not (tmp_path / "site.landmarks").exists()
    assert "ground points fit to 0.00 m" in run("analyze", first, "--site", site, "--jobs", 1, cwd=tmp_path).stderr

    view = read_site(site).job_for(first).view
    parts = [read(Video(first), view, choose_model(None, None, "cpu"), piece=Piece(*s)) for s in ((0, 3), (3, 9))]
    joined = places.table(conclude(pieces.join(parts, view), view, "").machines[0].evidence.places)
    assert (np.diff(joined[:, :2]).sum(), places.distance_m(joined)) == (pytest.approx(6, abs=0.5), 0)

    plain = yard.picture
    yard.picture = lambda *meshes: np.roll(plain(*meshes), 50, axis=1)
    result = figures("analyze", filmed("090000", 4), "--site", site, "--jobs", 1, cwd=tmp_path)
    assert any("camera has moved since its ground points were set" in text for text in result["warnings"])
    for source in ("site.toml", "siteplume-results"):
        check(figures("report", source, cwd=tmp_path)["machines"][0])
