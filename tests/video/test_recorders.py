"""Video as recorders leave it gives the activities of the clean file, and what was not seen is never counted."""

from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from support import FPS, film, score

from siteplume import SiteplumeError, analyze
from siteplume.video.reader import Video

COUNT = 75  # frames: 15 s, in which the machine digs and swings


def encode(path, pictures, codec="libx264", form="yuv420p", times=None, metadata=None, **options):
    with av.open(path, "w", metadata_encoding="latin-1") as container:
        container.metadata.update(metadata or {})
        stream = container.add_stream(codec, FPS, options, time_base=Fraction(1, 1000 if times is not None else FPS))
        stream.height, stream.width, stream.pix_fmt = *pictures[0].shape[:2], form
        for index, picture in enumerate(pictures):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), format="bgr24")
            frame.pts = index if times is None else round(1000 * times[index])
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def line(path, **arguments):
    return analyze(path, "cat-320cl", **arguments).machines[0].timeline


def unseen(timeline):
    return [(s.start_s, s.end_s) for s in timeline if s.activity == "unobserved"]


def noisy(pictures, sigma=2):
    rng = np.random.default_rng(0)
    return [(p + rng.normal(0, sigma, p.shape)).clip(0, 255).astype(np.uint8) for p in pictures]


@pytest.fixture(scope="module")
def clean(pictures, tmp_path_factory):
    return line(film(tmp_path_factory.mktemp("clean") / "a.mp4", pictures[:COUNT]))


def interlaced(folder, pictures):
    woven = [p.copy() for p in pictures[:COUNT]]
    for picture, following in zip(woven, pictures[1:], strict=False):
        picture[1::2] = cv2.addWeighted(picture, 0.8, following, 0.2, 0)[1::2]
    return encode(folder / "a.ts", woven, flags="+ildct+ilme")


def resized_midway(folder, pictures):
    larger = [cv2.resize(p, (704, 576)) for p in pictures[40:COUNT]]
    parts = encode(folder / "1.ts", pictures[:40]), encode(folder / "2.ts", larger, form="yuv422p")
    (folder / "a.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    return folder / "a.ts"


FORMS = {
    "interlaced": interlaced,
    "size and format change": resized_midway,
    "full range": lambda f, p: encode(f / "a.mp4", p[:COUNT], form="yuvj420p"),
    "10-bit HEVC": lambda f, p: encode(f / "a.mp4", p[:COUNT], "libx265", "yuv420p10le", preset="ultrafast", crf="20"),
    "MJPEG": lambda f, p: encode(f / "a.avi", p[:COUNT], "mjpeg", "yuvj422p", qmax="4"),
    "grey and odd": lambda f, p: encode(f / "a.mkv", [x[:-1, :-1] for x in p[:COUNT]], "ffv1", "gray"),
    "black bars": lambda f, p: encode(f / "a.mp4", [np.pad(x, ((160, 160), (0, 0), (0, 0))) for x in p[:COUNT]]),
    "wrapping clock": lambda f, p: encode(f / "a.ts", p[:COUNT], times=2**33 / 90_000 - 7 + np.arange(COUNT) / FPS),
    "Latin-1 metadata": lambda f, p: encode(f / "Baugrube Süd.MKV", p[:COUNT], metadata={"title": "Süd"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_activities(form, pictures, clean, tmp_path):
    found = line(FORMS[form](tmp_path, pictures))
    assert found.duration_s == pytest.approx(15, abs=0.01)
    assert score(found, clean, tolerance_s=0.4)["accuracy"] > 0.9


def test_a_raw_mjpeg_stream_asks_for_its_rate(pictures, tmp_path):
    (tmp_path / "a.bin").write_bytes(b"".join(cv2.imencode(".jpg", p)[1].tobytes() for p in pictures[:20]))
    with pytest.raises(SiteplumeError, match="--fps"):
        Video(tmp_path / "a.bin")
    assert len(list(Video(tmp_path / "a.bin", 5).frames(5))) == 20


def test_a_jump_is_not_counted_and_one_stray_timestamp_is_no_jump(pictures, tmp_path):
    times = np.arange(COUNT) / FPS
    assert unseen(line(encode(tmp_path / "a.mkv", pictures[:COUNT], times=times + 3600 * (times >= 6)))) == [(6, 3606)]
    with (
        av.open(encode(tmp_path / "b.mkv", pictures[:COUNT], bf="0")) as source,
        av.open(tmp_path / "c.mkv", "w") as out,
    ):
        stream = out.add_stream_from_template(source.streams.video[0])
        for index, packet in enumerate(p for p in source.demux() if p.size):
            packet.dts, packet.pts, packet.stream = packet.pts, packet.pts + 20_000 * (index == 30), stream
            out.mux(packet)
    stray = Video(tmp_path / "c.mkv")
    assert [frame.tick for frame in stray.frames(5)] == list(range(COUNT))


def test_damage_is_unobserved_until_the_next_key_frame(pictures, tmp_path):
    path = encode(tmp_path / "a.mp4", pictures[:COUNT], g="25", bf="0", sc_threshold="0")
    with av.open(path) as container:
        at = [packet.pos for packet in container.demux()][30]
    with path.open("r+b") as file:
        file.seek(at)
        file.write(bytes(40))
    result = analyze(path)
    assert unseen(result.machines[0].timeline) == [(6, 10)]
    assert "4.0 s of 15.0 s have no usable frames" in result.warnings[0]


def test_a_hard_cut_carries_on(pictures, clean, tmp_path):
    cut = pictures[:35] + [p[:, ::-1] for p in pictures[35:COUNT]]
    assert score(line(encode(tmp_path / "a.mp4", cut)), clean, tolerance_s=0.6)["accuracy"] > 0.8


def test_a_picture_that_freezes_is_unobserved(pictures, tmp_path):
    shaken = [np.roll(p, i % 2, axis=1) for i, p in enumerate(pictures[:60])]
    result = analyze(film(tmp_path / "a.mp4", shaken[:30] + [shaken[30]] * 40 + shaken[40:]))
    assert unseen(result.machines[0].timeline) == [pytest.approx((6, 14), abs=0.21)]
    assert "frozen" in result.warnings[0]


def test_a_frozen_recording_is_unobserved_but_a_still_site_with_identical_frames_idles(pictures, tmp_path):
    frozen = encode(tmp_path / "a.mp4", [pictures[0]] * COUNT, g="10", preset="ultrafast")
    assert line(frozen).seconds()["unobserved"] == pytest.approx(15)
    still = encode(tmp_path / "b.mp4", noisy([pictures[0]] * COUNT), g="20", crf="38", bf="0")
    decoded = [picture for _, picture in Video(still).every_frame()]
    assert sum(np.array_equal(a, b) for a, b in zip(decoded, decoded[1:], strict=False)) > 20  # noqa: RUF007
    assert line(still).seconds()["idling"] == pytest.approx(15)


def test_a_caption_on_a_black_picture_is_unobserved(scene, tmp_path):
    black = (np.zeros((216, 384, 3), np.uint8) for _ in range(20))
    captioned = [cv2.putText(p, f"NO SIGNAL {i}", (9, 20), 0, 0.5, (255,) * 3) for i, p in enumerate(black)]
    assert unseen(line(encode(tmp_path / "a.mp4", captioned), box=scene.box)) == [(0, 4)]


def test_rain_clouds_and_a_switch_to_infrared_are_not_work(scene, pictures, tmp_path):
    rng, frames = np.random.default_rng(0), noisy([pictures[0]] * COUNT)
    for index, picture in enumerate(frames):
        picture[:] = picture * (0.8 + 0.2 * np.sin(np.arange(384) / 60 + index / 6))[:, None]
        for x, y in rng.integers(0, (384, 216), (40, 2)).tolist():
            cv2.line(picture, (x, y), (x + 2, y + 10), (picture[y, x] * 0.8 + 50).tolist(), 1, cv2.LINE_AA)
        if index > 35:
            picture[:] = (255 * (picture[..., 2:] / 255) ** 0.6).astype(np.uint8)
    assert line(encode(tmp_path / "a.mp4", frames), box=scene.box).seconds()["idling"] > 14


@pytest.mark.parametrize(
    ("name", "options", "decoded"),
    [
        ("a.mp4", {"bf": "3", "b_strategy": "0"}, range(110)),
        ("a.mp4", {"bf": "0", "g": "12"}, range(110)),
        ("a.ts", {"bf": "0", "g": "12"}, range(110)),
        ("a.mp4", {"bf": "0", "g": "12", "intra-refresh": "1"}, [151]),  # its key frames build on those before
    ],
)
def test_skipping_frames_that_no_tick_needs_changes_no_picture(pictures, tmp_path, name, options, decoded):
    video = Video(encode(tmp_path / name, pictures[:150], times=np.arange(150) / 30, **options))
    every = {round(time_s * 30): picture for time_s, picture in video.every_frame()}
    assert [np.array_equal(frame.picture, every[6 * frame.tick]) for frame in video.frames(5)] == [True] * 25
    assert len(list(video.timed(5))) in decoded


def test_pieces_whose_clocks_start_again_keep_their_last_frames(pictures, tmp_path):
    piece = encode(tmp_path / "a.ts", pictures[:30], times=np.arange(30) / 30, bf="0", g="12")
    piece.write_bytes(5 * piece.read_bytes())
    assert (len(list((video := Video(piece)).frames(5))), video.duration_s) == (25, pytest.approx(5, abs=0.01))
