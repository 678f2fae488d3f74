"""The setup page in Chromium, on a real camera."""

import json
import re
import threading
import tomllib
import urllib.error
import urllib.request

import numpy as np
import pytest
from rig import PASSWORD, HttpCamera
from support import film, need

from siteplume.numerics.boxes import Box
from siteplume.setup.draft import Draft
from siteplume.setup.server import SetupServer
from siteplume.site.site_file import read_site

MARKUP = "<b>EX-1</b>"


@pytest.fixture
def server(tmp_path):
    with SetupServer(0, Draft(tmp_path / "site.toml")) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


def drag(page, button, box):
    page.get_by_role("button", name=button).click()
    page.locator("#stage.asking").wait_for()
    place = page.locator("#stage img").bounding_box()
    for (x, y), press in zip((box[2:], box[:2]), (page.mouse.down, page.mouse.up), strict=True):
        page.mouse.move(place["x"] + x * place["width"], place["y"] + y * place["height"])
        press()


def test_from_an_address_to_a_site_file(server, page, scene, pictures, tmp_path):
    need("httpx", "live")
    film(tmp_path / "dark.mp4", [0 * pictures[0]] * 8)
    page.goto(server.url)
    page.get_by_label("Camera's name").fill("north")
    with HttpCamera(film(tmp_path / "a.mp4", pictures[:40])) as camera:
        for login, words in (("viewer:wrong@", "refused the user"), (f"viewer:{PASSWORD}@", "view is good enough")):
            page.get_by_label("Address or recording").fill(camera.url("mjpeg", login))
            page.get_by_role("button", name="Look").click()
            page.get_by_text(words).wait_for()
    assert page.get_by_label("Address or recording").input_value() == camera.url("mjpeg", "")
    assert Box.parse(page.get_by_label("Box").input_value()).overlap(scene.box) > 0.5
    page.get_by_label("Name", exact=True).fill(MARKUP)
    page.get_by_text("those of a typical one are assumed").wait_for()
    page.get_by_label("Year built").fill("2015")
    page.get_by_role("button", name="Save").click()
    page.locator("#status", has_text=f"machine '{MARKUP}': give the engine's power").wait_for()
    page.get_by_label("Power, kW").fill("122")
    page.get_by_text("An average hour: Fuel").wait_for()
    drag(page, "Draw box", (0.2, 0.25, 0.8, 0.9))
    page.set_viewport_size({"width": 390, "height": 800})
    drag(page, "Draw a mask", (0.05, 0.05, 0.3, 0.2))
    assert page.locator("#shapes span").all_inner_texts() == ["mask 1", MARKUP]
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    page.get_by_role("button", name="Add a camera").click()
    page.get_by_label("Address or recording").fill("dark.mp4")
    page.keyboard.press("Enter")
    page.locator("#verdict", has_text="not good enough").get_by_text("too dark").wait_for()
    page.get_by_label("This camera also sees").select_option(label=MARKUP)
    page.get_by_role("button", name="north").click()
    page.get_by_label("Camera's name").fill("gate")
    for label, typed in {"Working days": "mon-wed, sat", "Currency": "€", "Price of fuel": "1,45"}.items():
        page.get_by_label(label).fill(typed)
    page.get_by_role("button", name="Save").click()
    page.locator("#status", has_text="the environment variable NORTH_PASSWORD").wait_for()

    text, site = (tmp_path / "site.toml").read_text(), read_site(tmp_path / "site.toml")
    assert (site.working_days, site.currency, site.fuel_price) == ({0, 1, 2, 5}, "€", 1.45)
    machine = site.machines[0]
    assert (machine.name, machine.kw, machine.year, machine.camera) == (MARKUP, 122, 2015, ["camera-1", "gate"])
    assert machine.box_on("gate") == pytest.approx((0.2, 0.25, 0.8, 0.9), abs=0.01)
    assert site.cameras[0].masks == [pytest.approx((0.05, 0.05, 0.3, 0.2), abs=0.01)]
    assert (text.startswith("# "), "p@ss" in text, "p%40ss" in text, site.cameras[0].user) == (
        True,
        False,
        False,
        "viewer",
    )

    page.reload()
    page.get_by_label("Rates from").select_option("catalog")
    page.get_by_label("Measured machine", exact=True).select_option("cat-320cl")
    page.get_by_role("button", name="Save").click()
    page.get_by_text(re.compile(r"^Saved\.")).wait_for()
    assert set(tomllib.loads((tmp_path / "site.toml").read_text())["machines"][0]) == {
        "name",
        "camera",
        "box",
        "catalog",
    }


def test_a_truck_that_becomes_a_fleet_loses_its_number(server, page):
    page.goto(server.url)
    page.get_by_role("button", name="Add a machine").click()
    page.get_by_label("Name", exact=True).fill("TR-1")
    page.get_by_label("Stands for").select_option("true")
    assert page.get_by_label("Name", exact=True).input_value() == "Trucks"


def test_only_its_own_page_can_write(server, tmp_path):
    def status(path, body=None, **headers):
        try:
            return urllib.request.urlopen(urllib.request.Request(server.url + path, body, headers)).status
        except urllib.error.HTTPError as refusal:
            return refusal.code

    revision = json.load(urllib.request.urlopen(server.url + "site"))["revision"]
    body, own = (
        json.dumps({"site": {"machines": [{"name": "a"}]}, "revision": revision}).encode(),
        {"X-Token": server.token},
    )
    foreign = [{"Origin": "http://elsewhere.example"}, {"Host": "elsewhere.example"}, {"X-Forwarded-For": "192.0.2.1"}]
    assert {status(path, body, **h) for path in ("site", "look") for h in ({}, *(own | h for h in foreign))} == {403}
    assert {status("site", **headers) for headers in foreign} == {403}
    assert not (tmp_path / "site.toml").exists()
    assert (status("site", body, **own), status("site", body, **own), status("look", b"[]", **own)) == (200, 409, 400)


def test_ground_points_are_clicked_and_a_moved_camera_is_noticed(server, page, pictures, tmp_path):
    def look(picture):
        film(tmp_path / "a.mp4", [picture] * 5)
        page.get_by_label("Address or recording").fill("a.mp4")
        page.get_by_role("button", name="Look").click()
        page.locator("#verdict", has_text="This view").wait_for()

    def save():
        page.get_by_role("button", name="Save").click()
        page.get_by_text(re.compile(r"^Saved\.")).wait_for()

    (tmp_path / "site.toml").write_text('[[cameras]]\nname = "north"\n[[machines]]\nname = "EX-1"\n')
    page.goto(server.url)
    look(pictures[0])
    (rates := page.locator(".machine [role=status] > *").first).wait_for()
    points = (0.1, 0.9, "0", "0"), (0.9, 0.9, "30", "0"), (0.75, 0.4, "30", "45,5"), (0.25, 0.4, "0", "-45.5")
    for number, (x, y, *metres) in enumerate(points, 1):
        drag(page, "Click a point", (x, y, x, y))
        assert rates.is_visible()  # or the page would jump under the next click
        for axis, typed in zip("xy", metres, strict=True):
            page.get_by_label(f"Point {number}: {axis}").fill(typed)
    page.locator("#fit", has_text="one order in the picture").wait_for()
    page.get_by_label("Point 4: y").fill("45.5")
    page.locator("#fit", has_text="Add a fifth").wait_for()
    save()
    assert read_site(tmp_path / "site.toml").cameras[0].ground[2] == pytest.approx((0.75, 0.4, 30, 45.5), abs=0.01)
    (kept,) = (tmp_path / "site.landmarks").iterdir()
    before = kept.read_bytes()
    look(np.roll(pictures[0], 40, axis=1))
    page.get_by_text("The camera has moved").wait_for()
    page.get_by_role("button", name="The points are still right").click()
    page.get_by_text("The camera has moved").wait_for(state="detached")
    save()
    assert kept.read_bytes() != before
