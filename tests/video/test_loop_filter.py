"""The loop filter is left out only while the machines are near, and no frame is lost where that changes."""

from operator import attrgetter
from types import SimpleNamespace

import av
import cv2
import numpy as np
import pytest
from rig import as_camera, joined
from support import FPS

from siteplume.classifiers.model import choose_model
from siteplume.site.job import View
from siteplume.site.kinds import Kind
from siteplume.video.decoding import Decoder
from siteplume.video.frames import Frame, Upright
from siteplume.video.lookout import FileLookout, Leeway

KEY_EVERY = 6
H264 = {"g": str(KEY_EVERY), "sc_threshold": "0", "crf": "35", "slices": "1"}
H265 = f"keyint={KEY_EVERY}:min-keyint={KEY_EVERY}:scenecut=0:crf=35:log-level=none"


@pytest.fixture(scope="module")
def wide(shift):
    return [cv2.resize(picture, (1408, 128)) for picture in shift[200 : 200 + 5 * KEY_EVERY]]


def decoded(path, near=()):
    """The machines are `near` while the packets with these numbers are read."""
    lookout = FileLookout(Upright())

    def steered(packets):
        for number, packet in enumerate(packets):
            lookout.leeway = Leeway(is_near=number in near)
            yield packet

    with av.open(path) as container:
        packets = steered(container.demux(video=0))
        steering = SimpleNamespace(streams=container.streams, format=container.format, demux=lambda _: packets)
        return list(Decoder(steering, lookout=lookout).frames())


def unfiltered(path, near):
    """The groups of pictures that differ from the filtered ones."""
    frames, true = decoded(path, near), decoded(path)
    told = attrgetter("time", "colorspace", "color_range")
    assert list(map(told, frames)) == list(map(told, true))
    errors = [cv2.absdiff(a.to_ndarray(), b.to_ndarray()).mean() for a, b in zip(frames, true, strict=True)]
    assert max(errors) < 3 and not any(errors[::KEY_EVERY])
    return {int(index) // KEY_EVERY for index in np.flatnonzero(errors)}


@pytest.mark.parametrize(
    ("name", "options", "groups"),
    [
        ("a.mp4", H264, {1, 2}),
        ("a.ts", H264 | {"bf": "2"}, {1, 2}),
        ("a.mkv", H264, {1, 2}),
        ("a.mp4", H264 | {"bf": "3", "x264-params": "open-gop=1:b-adapt=0"}, set()),
        ("a.mp4", {"codec": "libx265", "x265-params": f"{H265}:open-gop=0"}, {1, 2}),
        ("a.ts", {"codec": "libx265", "x265-params": f"{H265}:open-gop=0"}, {1, 2}),
        ("a.mp4", {"codec": "libx265", "x265-params": f"{H265}:open-gop=1"}, set()),
    ],
)
def test_it_goes_and_returns_only_where_a_stream_starts_afresh(name, options, groups, wide, tmp_path):
    assert unfiltered(as_camera(tmp_path / name, wide, FPS, **options), range(2 * KEY_EVERY + 2)) == groups


@pytest.mark.parametrize(("file", "told"), [("b.mp4", {"height": 120}), ("b.mkv", {"colorspace": 1, "color_range": 2})])
def test_the_size_and_colours_that_only_the_container_gives_are_kept(file, told, wide, tmp_path):
    with av.open(as_camera(tmp_path / "a.mp4", wide, FPS, **H264)) as source, av.open(tmp_path / file, "w") as out:
        stream = out.add_stream_from_template(source.streams.video[0])
        for name, value in told.items():
            setattr(stream.codec_context, name, value)
        for packet in (packet for packet in source.demux(video=0) if packet.size):
            packet.stream = stream
            out.mux(packet)
    assert told == {name: getattr(decoded(tmp_path / file)[0], name) for name in told}
    assert unfiltered(tmp_path / file, range(2 * KEY_EVERY + 2)) == {1, 2}


def test_settings_that_change_once_among_the_packets_bring_it_back(wide, tmp_path):
    """The second decoder would still have those of the file's header."""
    first = as_camera(tmp_path / "a.mp4", wide[: 2 * KEY_EVERY], FPS, **H264)
    other = H264 | {"coder": "cavlc"}
    told = as_camera(tmp_path / "b.mp4", wide[:KEY_EVERY], FPS, **other, **{"x264-params": "repeat-headers=1"})
    path = joined([first, told, as_camera(tmp_path / "c.mp4", wide, FPS, **other)], tmp_path / "joined.mp4")
    assert unfiltered(path, range(99)) == {1}


@pytest.mark.parametrize(("suffix", "header_bytes", "width"), [(".flv", 13, 1408), (".ts", 0, 704)])
def test_new_settings_beside_a_packet_or_a_smaller_picture_bring_it_back(suffix, header_bytes, width, wide, tmp_path):
    first = as_camera(tmp_path / f"a{suffix}", wide[: 2 * KEY_EVERY], FPS, **H264)
    then = as_camera(tmp_path / f"b{suffix}", [each[:, :width] for each in wide], FPS, **H264, coder="cavlc")
    first.write_bytes(first.read_bytes() + then.read_bytes()[header_bytes:])
    assert unfiltered(first, range(99)) == {1}


@pytest.mark.parametrize(
    ("scale", "view", "is_near"), [(2.8, View(), True), (1.5, View(), False), (2.8, View(fleet=(Kind.TRUCK,)), False)]
)
def test_a_machine_is_near_when_it_is_large_and_no_other_is_awaited(scale, view, is_near, shift):
    tracker, nears = choose_model(None, None).observer.tracker(view), []
    assert not tracker.leeway.is_near
    for tick, picture in enumerate(shift[200:215]):
        states = tracker.update(Frame(tick, tick / FPS, cv2.resize(picture, None, fx=scale, fy=scale)))
        nears.append(tracker.leeway.is_near)
    assert states and any(nears) == nears[-1] == is_near
    tracker.update(Frame(15, 15 / FPS, np.zeros_like(cv2.resize(shift[0], None, fx=scale, fy=scale))))
    assert not tracker.leeway.is_near
