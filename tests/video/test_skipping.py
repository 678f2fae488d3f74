"""Dozing and skipping, on encoded video: they save work, and sleep through none."""

import av
import cv2
import numpy as np
import pytest
import rig
from support import FPS, noisy, score

from siteplume import Timeline, pipeline
from siteplume.classifiers.model import choose_model
from siteplume.site.job import View
from siteplume.video.playlist import Clip, Playlist
from siteplume.video.reader import Video
from siteplume.vision.track import Track


def read(path, view, threads=False):
    """The machine's timeline, and the ticks whose frames were not decoded."""
    held, stream = [], Playlist([Clip(path)], threads=threads)
    paced = stream.lookout.paced
    stream.lookout.paced = lambda frames: (held.extend([f.tick] * f.is_held) or f for f in paced(frames))
    reading = pipeline.read(stream, view, choose_model(None, None))
    segments = [s for log in reading.logs.values() for s in log.segments]
    return Timeline(segments, reading.played[0].duration_s), held, reading


def test_a_still_stretch_is_not_decoded_and_the_result_is_the_same(shift, tmp_path):
    path = rig.as_camera(tmp_path / "a.mp4", noisy(shift), FPS, crf="20")
    (thrifty, held, _), (thorough, none, _) = (read(path, View(is_thrifty=saves)) for saves in (True, False))
    assert len(held) > 80 and not none and not set(held) & set(range(200, 260))
    assert score(thrifty, thorough)["accuracy"] > 0.98
    assert (thrifty.at(39), thrifty.at(60), thrifty.duration_s) == ("idling", "idling", 82)
    assert thrifty.at(42) != "idling"
    assert read(path, View(), threads=True)[:2] == (thrifty, held)


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.mp4", {"bf": "3", "x264-params": "open-gop=1:b-adapt=0"}), ("a.ts", {}), ("a.mkv", {"g": "50"})],
)
def test_every_second_is_counted_once_however_the_stream_is_built(name, options, shift, tmp_path):
    path = rig.as_camera(tmp_path / name, noisy(shift[:230]), FPS, crf="20", **options)
    timeline, held, reading = read(path, View())
    assert held and reading.played[0].warnings == []
    assert timeline.segments[0].activity == "idling" and timeline.segments[0].end_s == pytest.approx(40, abs=1.5)
    assert timeline.seconds()["unobserved"] < 0.5


def test_a_stream_with_no_whole_key_frames_is_decoded(shift, tmp_path):
    path = rig.as_camera(tmp_path / "a.mp4", noisy(shift[:150]), FPS, crf="20", **{"intra-refresh": "1"})
    timeline, held, _ = read(path, View())
    assert not held and timeline.seconds()["idling"] > 29


def test_work_that_ends_where_it_began_between_two_key_frames_is_seen(shift, tmp_path):
    there_and_back = shift[:160] + shift[200:215] + shift[214:199:-1] + shift[:60]
    path = rig.as_camera(tmp_path / "a.mp4", noisy(there_and_back), FPS, crf="20", g="50", sc_threshold="0")
    timeline, held, _ = read(path, View())
    assert not set(held) & set(range(160, 190)) and "idling" not in (timeline.at(34), timeline.at(36))


def test_the_slowest_digging_wakes_it(scene, tmp_path):
    """At a tenth of the machine's pace."""
    digging = max((s for s in scene.timeline if s.activity == "digging"), key=lambda s: s.duration_s)
    pictures = [picture for _, picture in scene.frames_at(digging.start_s + 1 + np.arange(100) / (10 * FPS))]
    path = rig.as_camera(tmp_path / "a.mp4", noisy([pictures[0]] * 100 + pictures), FPS, crf="20")
    tracker, dozing = choose_model(None, None).observer.tracker(View((scene.box,))), []
    for frame in Video(path).frames(FPS):
        tracker.update(frame)
        dozing.append(tracker.leeway.is_unchanged is not None)
    assert all(dozing[50:100]) and not any(dozing[110:])


def test_a_machine_that_comes_into_an_empty_picture_is_found(shift, tmp_path):
    empty = cv2.resize(shift[0][150:, :100], shift[0].shape[1::-1])
    path = rig.as_camera(tmp_path / "a.mp4", noisy([empty] * 150 + shift[200:260]), FPS, crf="20")
    timeline, held, _ = read(path, View())
    assert held and timeline.at(29) == "unobserved" != timeline.at(32)


def test_a_freeze_is_still_found(shift, tmp_path):
    path = rig.as_camera(tmp_path / "a.mp4", [*noisy(shift[:200]), *[shift[0]] * 200], FPS, crf="20")
    timeline, held, reading = read(path, View())
    assert held and reading.frozen and timeline.at(10) == "idling" and timeline.seconds()["idling"] <= 40


def test_a_large_picture_is_halved_in_its_own_colours(tmp_path):
    picture = cv2.resize(np.random.default_rng(0).integers(0, 255, (4, 6, 3), np.uint8), (1408, 800))
    path = rig.as_camera(tmp_path / "a.mp4", [picture] * 3, FPS, colorspace="bt709", color_range="pc")
    with av.open(path) as container:
        whole = next(container.decode(video=0)).to_ndarray(format="bgr24")
    half = next(Video(path).frames(FPS)).picture
    assert cv2.absdiff(half, cv2.resize(whole, (704, 400), interpolation=cv2.INTER_AREA)).mean() < 1.5


def test_short_work_is_seen_at_a_fixed_bit_rate(shift, tmp_path):
    there_and_back = shift[:160] + shift[200:215] + shift[214:199:-1] + shift[:30]
    path = rig.as_camera(tmp_path / "a.mp4", noisy(there_and_back), FPS, b="300k", maxrate="300k", bufsize="300k")
    timeline, held, _ = read(path, View())
    assert held and "idling" not in (timeline.at(34), timeline.at(36))


def test_a_machine_that_stands_for_minutes_is_never_lost(shift, tmp_path, monkeypatch):
    path = rig.repeated(rig.as_camera(tmp_path / "a.mp4", noisy(shift[:60]), FPS, g="15"), tmp_path / "b.mp4", 14)
    started, start = [], Track.__init__
    monkeypatch.setattr(Track, "__init__", lambda *arguments: started.append(1) or start(*arguments))
    timeline, held, _ = read(path, View())
    assert len(started) == 1 and len(held) > 300 and timeline.seconds()["idling"] == 168
