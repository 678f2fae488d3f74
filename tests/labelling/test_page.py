import http.client
import json
import shutil
from urllib.parse import urljoin, urlsplit

import cv2
import pytest
from playwright.sync_api import expect
from support import FPS, film, serving, siteplume

from siteplume import SiteplumeError
from siteplume.datasets.annotation import read_annotation
from siteplume.datasets.labels import read_labels

# As another model might have left them, so that the tests do not depend on ours.
DRAFT = "start_s,end_s,activity,confidence\n0,4,digging,0.9\n4,8,swinging,0.4\n8,12,dumping,0.6\n"


@pytest.fixture(scope="module")
def master(pictures, tmp_path_factory):
    return film(tmp_path_factory.mktemp("label") / "site.mp4", pictures[: 12 * FPS])


@pytest.fixture
def clip(master, tmp_path):
    return shutil.copy(master, tmp_path / "site.mp4")


@pytest.fixture
def saved(tmp_path):
    return tmp_path / "site.labels.json"


@pytest.fixture
def url(clip, tmp_path):
    (tmp_path / "draft.csv").write_text(DRAFT)
    with serving(clip, "--labels", tmp_path / "draft.csv") as address:
        yield address


def visit(page, url):
    page.goto(url)
    page.locator("#clock", has_text="frame 0").wait_for()
    expect(page.locator("video")).to_have_js_property("readyState", 4, timeout=30_000)


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def confirmed(page, saved):
    page.locator("#status.saved").wait_for()
    return [
        (round(s.start_s, 3), round(s.end_s, 3), s.activity)
        for s in read_labels(saved).timeline
        if s.activity != "unobserved"
    ]


def drag(page, selector, start, end):
    area = page.locator(selector).bounding_box()
    for (x, y), action in ((start, page.mouse.down), (end, page.mouse.up)):
        page.mouse.move(area["x"] + x * area["width"], area["y"] + y * area["height"], steps=3)
        action()


def test_keys_dragging_undo_and_resuming(page, url, saved):
    visit(page, url)
    assert not saved.exists()
    press(page, "d")
    expect(page.locator("#clock")).to_contain_text("0:04.00")
    press(page, "5")
    assert confirmed(page, saved) == [(4, 8, "idling")]
    press(page, "ArrowRight ArrowRight Shift+ArrowRight ArrowLeft s 4")
    assert confirmed(page, saved) == [(4, 5.2, "idling"), (5.2, 8, "hauling")]
    drag(page, "#timeline", (8 / 12, 0.5), (9 / 12, 0.5))
    assert confirmed(page, saved)[-1] == (5.2, 9, "hauling")
    press(page, "Control+z z")
    assert confirmed(page, saved) == [(4, 8, "idling")]
    press(page, "y")
    assert confirmed(page, saved)[-1] == (5.2, 8, "hauling")
    visit(page, url)
    press(page, "Enter")
    assert confirmed(page, saved) == [(0, 4, "digging"), (4, 5.2, "idling"), (5.2, 8, "hauling")]
    assert "4.0 s are predictions that nobody has confirmed" in read_labels(saved).warnings[0]


def origins(saved):
    return [(r["start_s"], r["label_origin"]) for r in read_labels(saved).timeline.to_records() if r["label_origin"]]


def test_a_label_that_agrees_with_what_was_shown_is_accepted_however_it_was_given(page, url, saved):
    visit(page, url)
    press(page, "Enter 5 ArrowDown 0 3")
    assert confirmed(page, saved) == [(0, 4, "digging"), (4, 8, "idling"), (8, 12, "dumping")]
    assert origins(saved) == [(0, "accepted"), (4, "corrected"), (8, "accepted")]
    assert "not made blind" in siteplume("label", saved.with_name("site.mp4"), "--blind", "--no-browser").stderr


def test_blind_labelling_shows_no_prediction_even_when_resumed(page, clip, saved):
    with serving(clip, "--blind") as address:
        visit(page, address)
        expect(page.locator("#current")).to_have_text("unlabelled")
        press(page, "Shift+ArrowRight s 1")
        assert (confirmed(page, saved), origins(saved)) == ([(1, 12, "digging")], [(1, "blind")])
    with serving(clip) as address:
        visit(page, address)
        expect(page.locator("header")).to_contain_text("Blind")
        expect(page.get_by_text("Predict again")).to_have_count(0)
        state = page.request.get(urljoin(address, "labels")).json()
        refusal = page.request.post(
            urljoin(address, "prediction"), data=state["annotation"], headers={"X-Token": state["token"]}
        )
        assert "made blind" in refusal.json()["error"]


def test_playing_labels_only_what_was_shown_and_zoom_keeps_the_time(page, url, saved):
    visit(page, url)
    press(page, "] ] Space 3")
    expect(page.locator("video")).to_have_js_property("playbackRate", 2)
    page.locator("#current", has_text="labelling as dumping").wait_for()
    expect(page.locator("#progress")).not_to_have_text("0% confirmed")
    press(page, "Space")
    ((_, end_s, activity),) = confirmed(page, saved)
    assert (activity, end_s) == (
        "dumping",
        pytest.approx(page.evaluate("document.querySelector('video').currentTime"), abs=0.3),
    )
    visit(page, url)
    press(page, "+")
    drag(page, "#timeline", (0.51, 0.05), (0.51, 0.05))
    expect(page.locator("#clock")).to_contain_text("0:03.00")


def test_boxes_masks_and_a_second_machine(page, url, saved):
    visit(page, url)
    press(page, "1 b")
    drag(page, "#overlay", (0.9, 0.8), (0.1, 0.2))
    press(page, "m")
    drag(page, "#overlay", (0.01, 0.01), (0.3, 0.15))
    page.click("text=Predict again")
    page.locator("#hint", has_text="Predicted.").wait_for()
    page.once("dialog", lambda dialog: dialog.accept("<b>EX-2</b>"))
    page.click("text=Add machine")
    assert confirmed(page, saved) == [(0, 4, "digging")]
    annotation = read_annotation(saved)
    first, second = annotation.machines
    assert (first.box.x0, first.box.x1, len(annotation.masks)) == (
        pytest.approx(0.1, abs=0.01),
        pytest.approx(0.9, abs=0.01),
        1,
    )
    assert {s.confidence for s in first.segments}.isdisjoint({0.4, 0.6})
    assert len(first.predictions_shown) > 3
    assert second.name == page.locator("#machine option").last.inner_text() == "<b>EX-2</b>"


def test_labels_changed_elsewhere_are_not_overwritten(page, url, saved):
    visit(page, url)
    press(page, "1")
    confirmed(page, saved)
    saved.write_text(theirs := saved.read_text().replace("digging", "hauling"))
    press(page, "5")
    page.locator("#status.failed", has_text="changed by another tab or program").wait_for()
    assert saved.read_text() == theirs
    with page.expect_download() as download:
        page.click("#rescue")
    assert read_labels(download.value.path()).timeline.at(1) == "idling"


def test_other_pages_cannot_read_or_write(url, saved):
    def ask(method, path, body=None, **headers):
        connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)
        connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
        response = connection.getresponse()
        return response.status, response.read()

    state = json.loads(ask("GET", "/labels")[1])
    body, token = json.dumps(state["annotation"]), state["token"]
    assert ask("GET", "/labels", Host="elsewhere.example")[0] == 403
    assert ask("POST", "/labels", body)[0] == 403
    assert ask("POST", "/labels", body, X_Token=token, Origin="http://elsewhere.example")[0] == 403
    assert ask("POST", "/labels", body.replace('"end_s": 4', '"end_s": 5'), X_Token=token)[0] == 400
    assert ask("GET", "/../server.py")[0] == 404
    assert not saved.exists()
    assert ask("POST", "/labels", body, X_Token=token)[0] == 200
    with pytest.raises(SiteplumeError, match="nobody has confirmed"):
        read_labels(saved)


def test_what_a_browser_cannot_play_is_converted_and_predicted(page, pictures, tmp_path):
    writer = cv2.VideoWriter(str(tmp_path / "old.avi"), cv2.VideoWriter.fourcc(*"MJPG"), FPS, pictures[0].shape[1::-1])
    for picture in pictures[:30]:
        writer.write(picture)
    writer.release()
    with serving(tmp_path / "old.avi") as address:
        visit(page, address)
        assert page.evaluate("document.querySelector('video').duration") == pytest.approx(6, abs=0.1)
        expect(page.locator("#current")).to_contain_text("ing, not confirmed")


def test_a_file_that_is_not_ours_is_left_alone(clip, saved):
    saved.write_text('{"mine": true}')
    run = siteplume("label", clip, "--no-browser")
    assert (run.returncode, saved.read_text()) == (1, '{"mine": true}')
    assert "site.labels.json" in run.stderr


def test_a_machine_is_offered_only_the_activities_of_its_kind(page, url, saved):
    visit(page, url)
    page.get_by_label("Kind").select_option("truck")
    expect(page.locator("#activities button:visible")).to_have_text(["3 dumping", "4 hauling", "5 idling"])
    press(page, "1 4")
    assert confirmed(page, saved) == [(0, 8, "hauling")]  # its digging and swinging were unlabelled, as one
    assert read_annotation(saved).machines[0].kind == "truck"
