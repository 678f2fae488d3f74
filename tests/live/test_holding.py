"""A crowded computer decodes a still camera only at its key frames."""

import queue
from itertools import pairwise
from multiprocessing.reduction import ForkingPickler
from types import SimpleNamespace
from urllib.parse import quote

import av
import pytest
from rig import PASSWORD, RtspServer, as_camera, has_rtsp_server
from support import FPS, lacking, noisy

from siteplume.live.address import Address
from siteplume.live.sources import holding
from siteplume.live.supervisor import Supervisor
from siteplume.live.turns import turns
from siteplume.site.job import Job, Target
from siteplume.video.frames import Upright
from siteplume.video.skipping import Skipped, Skipper

WAIT_S = 17


def test_it_counts_every_second_and_wakes_when_work_begins(scene, shift, tmp_path):
    if not has_rtsp_server():
        lacking("GStreamer's RTSP server")
    path = as_camera(tmp_path / "a.mp4", noisy(shift[200 - WAIT_S * FPS :]), FPS, crf="20")
    job, inbox, updates = Job((Target("north", None, scene.box),)), queue.SimpleQueue(), []
    with RtspServer(north=path) as server:
        address = Address("", (server.url("north", f"viewer:{quote(PASSWORD, safe='')}@"),))
        supervisor = Supervisor("", address, lambda: job, bytes(ForkingPickler.dumps(None)), turns(999, 1)[0], inbox)
        try:
            while not updates or updates[-1].health.frames < (WAIT_S + 4) * FPS:
                updates.append(inbox.get(timeout=60)[1])
        finally:
            supervisor.stop()
    watched = [update for update in updates if update.health.frames > FPS]
    assert {(u.health.state, u.health.dropped) for u in watched} == {("watching", 0)}
    assert any(a.picture == b.picture for a, b in pairwise(watched))  # though the clock in it runs
    assert (watched[0].held_s, max(u.held_s for u in watched), watched[-1].held_s) == (0, holding.MOST_HELD_S, 0)
    frames = [frame for update in updates for frame in update.machines[0].decided] + updates[-1].machines[0].guessed
    assert {b.tick - a.tick for a, b in pairwise(frames)} == {1}
    first_s = updates[-1].health.last_frame_s - updates[-1].health.frames / FPS
    assert next(f.start_s for f in frames if f.activity != "idling") - first_s == pytest.approx(WAIT_S, abs=1.5)


def sifted(path, monkeypatch, wakes_s):
    """The seconds skipped, and the longest that a packet waited. Each comes at its timestamp."""
    lookout, clock, waits_s = holding.CameraLookout(Upright()), [0.0], []
    monkeypatch.setattr(holding, "time", SimpleNamespace(time=lambda: clock[0]))

    def coming(packets):
        for packet in (packet for packet in packets if packet.size):
            clock[0] = float(packet.pts * packet.time_base)
            lookout.give((lambda _: True) if 3.5 < clock[0] < wakes_s else None)
            yield packet

    with av.open(path) as container:
        skipped = []
        for item in Skipper(container.streams.video[0], lookout).sifted(coming(container.demux(video=0))):
            frames = list(item.frames()) if isinstance(item, Skipped) else []
            assert [lookout.came_s(frame) for frame in frames] == pytest.approx([frame.time for frame in frames])
            first = item.packets[0] if frames else item
            skipped += frames
            waits_s.append(clock[0] - float(first.pts * first.time_base))
    return len(skipped) / FPS, max(waits_s)


@pytest.mark.parametrize(
    ("key_every_s", "wakes_s", "skipped_s", "waited_s"), [(1, 99, 7, 1), (2, 99, 6, 2), (3, 99, 0, 0), (2, 4.3, 0, 0.4)]
)
def test_a_packet_waits_only_while_that_can_help(
    key_every_s, wakes_s, skipped_s, waited_s, shift, tmp_path, monkeypatch
):
    path = as_camera(tmp_path / "a.mp4", [shift[0]] * 12 * FPS, FPS, g=str(key_every_s * FPS))
    assert sifted(path, monkeypatch, wakes_s) == pytest.approx((skipped_s, waited_s))
