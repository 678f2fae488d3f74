import json
import threading
from contextvars import copy_context
from types import SimpleNamespace
from urllib.parse import quote, unquote, urlsplit

import numpy as np
import pytest
from hypothesis import given, strategies
from support import SMALL, score, until

from siteplume import SiteplumeError, Timeline
from siteplume.classifiers.model import choose_model
from siteplume.emissions_bridge.sources import choose_rates
from siteplume.live.address import address_of
from siteplume.live.analysis import Analysis
from siteplume.live.intake import Intake
from siteplume.live.sources.anchor import Anchor
from siteplume.live.turns import turns
from siteplume.numerics.boxes import Box
from siteplume.site.job import Job, Target
from siteplume.site.site_file import read_site
from siteplume.timeline import between
from siteplume.video.frames import Frame
from siteplume.video.reader import Video
from siteplume.vision.searching import may_search

NOW_S = 1_800_000_000


def address(folder, url):
    (folder / "s.toml").write_text(f'[[cameras]]\nname = "n"\nurl = {json.dumps(url)}\n[[machines]]\nname = "m"')
    site = read_site(folder / "s.toml")
    return address_of(site, site.cameras[0])


@given(strategies.text("ab1@#/%:?+ é4", min_size=1), strategies.booleans())
def test_any_password_is_tried_as_it_was_meant(tmp_path_factory, password, escaped):
    typed = quote(password, safe="") if escaped else password
    found = address(tmp_path_factory.mktemp("site"), f"rtsp://admin:{typed}@cam.example:554/live?channel=1")
    tried = [urlsplit(url) for url in found.urls]
    assert password in [unquote(url.password) for url in tried]
    assert {(url.hostname, url.path, url.query) for url in tried} == {("cam.example", "/live", "channel=1")}
    assert "admin" not in repr(found)


@pytest.mark.parametrize(
    "url",
    [
        "",
        "ftp://admin:hunter2@cam/",
        "admin:hunter2@cam/live",
        "rtsp://admin:hunter2/live",
        "rtsp://192.0.2.7/a?password=x@hunter2",
    ],
)
def test_a_wrong_url_is_named_by_its_camera(tmp_path, url):
    with pytest.raises(SiteplumeError, match="camera 'n': needs a url") as caught:
        address(tmp_path, url)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("pace", [0.9997, 1.0003])
def test_time_keeps_to_the_wall_clock_through_jitter_drift_a_wrap_and_a_jump(pace):
    true_s = np.arange(0, 30 * 3600, 1.0)
    stamps = (true_s * pace + 5000 * (true_s > 70_000)) % (2**32 / 90_000)
    arrivals, anchor = NOW_S + true_s + np.random.default_rng(0).uniform(0, 0.3, len(true_s)), Anchor()
    placed = np.array([anchor.place(stamp_s, now_s) for stamp_s, now_s in zip(stamps, arrivals, strict=True)])
    assert np.abs(placed - NOW_S - true_s).max() < 0.31
    assert np.median(np.abs(np.diff(placed) - 1)) < 0.002


@pytest.mark.parametrize(("burst_s", "dropped"), [(0, 100), (2.2, 93)])
def test_slow_analysis_drops_the_oldest_frames_and_counts_them(burst_s, dropped):
    """The queue is emptied whenever it is full, at 20 frames, or at 31 with room for a burst."""
    sent = threading.Event()

    def frames():
        yield from (Frame(tick, tick / 5, np.zeros(1)) for tick in range(107))
        sent.set()

    intake = Intake(frames(), 5, burst_s)
    until(sent.is_set)
    assert [frame.tick for frame in iter(lambda: intake.take(0), None)] == list(range(dropped, 107))
    assert intake.dropped == dropped


def test_a_machine_far_from_its_box_is_found_and_its_activity_is_guessed_early(scene, video, result):
    analysis = Analysis(
        Job((Target("EX-1", choose_rates(), Box(0, 0, 0.1, 0.15)),), roams=True), choose_model(None, None)
    )
    decided, right = [], []
    for frame in Video(video).frames(5):
        analysis.see(frame._replace(tick=frame.tick + 5 * NOW_S, time_s=frame.time_s + NOW_S))
        if frame.tick % 5 == 4:
            (update,), _ = analysis.updates()
            decided += update.decided
            if update.guessed:
                right.append(
                    update.guessed[-1].activity in {scene.timeline.at(frame.time_s - ago) for ago in (0, 1, 2, 3)}
                )
    analysis.pause()
    line = Timeline(between(decided + analysis.updates()[0][0].decided, NOW_S, 2 * NOW_S, NOW_S))
    assert score(line, result.machines[0].timeline)["accuracy"] > 0.88
    assert len(right) > 35 and np.mean(right) > 0.85


def test_cameras_search_in_the_order_that_they_asked_and_a_dead_one_loses_its_place(monkeypatch):
    clock = iter(np.arange(1, 99, 0.1))
    monkeypatch.setattr("siteplume.live.turns.time", SimpleNamespace(monotonic=lambda: next(clock)))
    a, b, c = turns(3, at_once=1)

    def frame(turn):
        searches = turn.is_mine()
        turn.end_frame()
        return searches

    assert a.is_mine()
    assert [frame(c), frame(b)] == [False, False]
    a.end_frame()
    assert [frame(turn) for turn in (a, b, c, a, b, a)] == [False, False, True, False, True, True]
    assert a.is_mine()  # and dies
    assert [frame(b) for _ in range(40)][::39] == [False, True]


def test_a_still_machine_is_found_when_its_camera_has_its_turn_though_the_tracker_dozes(pictures):
    analysis, rng = Analysis(Job((Target("EX-1", choose_rates()),)), choose_model(None, None)), np.random.default_rng(0)

    def box_after(ticks, is_mine):
        may_search.set(lambda: is_mine)
        for tick in ticks:
            noisy = (pictures[0] + rng.normal(0, 2, pictures[0].shape)).clip(0, 255).astype(np.uint8)
            analysis.see(Frame(tick, tick / 5, noisy))
        return analysis.updates()[0][0].box

    assert copy_context().run(box_after, range(45), False) is None
    assert analysis.tracker._doze.rest and not analysis.tracker.leeway.is_unchanged  # a search needs a frame
    assert copy_context().run(box_after, range(45, 65), True)


def test_an_empty_box_is_never_counted(pictures):
    ground = np.tile(pictures[0][-54:], (SMALL.size[1] // 54, 1, 1))
    analysis = Analysis(
        Job((Target("EX-1", choose_rates(), Box(0.1, 0.1, 0.9, 0.9)),), roams=True), choose_model(None, None)
    )
    for tick in range(15):
        analysis.see(Frame(tick, tick / 5, ground))
    analysis.pause()
    assert analysis.updates()[0][0].decided == []


def test_the_picture_is_judged_only_after_its_first_seconds(scene, pictures):
    analysis, said = Analysis(Job((Target("a", None, scene.box),)), choose_model(None, "classic")), []
    for tick, picture in enumerate(pictures[:110]):
        analysis.see(Frame(tick, tick / 5, picture // 6))
        if tick == 60:
            analysis.pause()
        if tick in (10, 109):
            said.append(analysis.updates()[0][0].cautions)
    assert said == [[], ["the picture is too dark 100% of the time, and activities are unreliable"]]
