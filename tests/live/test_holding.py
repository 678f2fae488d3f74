"""A crowded computer decodes a still camera only at its key frames."""

import queue
import signal
import threading
import time
from itertools import pairwise
from multiprocessing.reduction import ForkingPickler
from types import SimpleNamespace

import av
import pytest
from rig import RtspServer, as_camera, has_rtsp_server, repeated
from support import FPS, lacking, noisy

from siteplume.live.address import Address
from siteplume.live.camera import STEADY_FRAMES
from siteplume.live.sources import holding
from siteplume.live.sources.interface import TIMEOUT_S, Trouble
from siteplume.live.stream import Stream
from siteplume.live.supervisor import Supervisor
from siteplume.live.turns import turns
from siteplume.site.job import Job, Target
from siteplume.video.frames import Upright
from siteplume.video.lookout import Leeway
from siteplume.video.skipping import Skipped, Skipper

WAIT_S, ROUND_S, ROUNDS = 17, 24, 8


def test_it_counts_every_second_and_wakes_when_work_begins(scene, shift, tmp_path):
    """The machine waits and works by turns, since a camera that is behind puts off the search that lets it doze."""
    if not has_rtsp_server():
        lacking("GStreamer's RTSP server")
    one_round = shift[200 - WAIT_S * FPS : 218] + shift[217:200:-1]
    path = repeated(as_camera(tmp_path / "a.mp4", noisy(one_round), FPS, crf="20"), tmp_path / "b.mp4", ROUNDS)
    job, inbox, updates = Job((Target("north", None, scene.box),)), queue.SimpleQueue(), []
    with RtspServer(north=path) as server:
        address = Address("", (server.escaped_url("north"),))
        supervisor = Supervisor("", address, lambda: job, bytes(ForkingPickler.dumps(None)), turns(999, 1)[0], inbox)
        try:
            for works_s in range(WAIT_S, ROUNDS * ROUND_S, ROUND_S):
                while not updates or updates[-1].health.frames < (works_s + 4) * FPS:
                    updates.append(inbox.get(timeout=60)[1])
                if any(a.picture and a.picture == b.picture for a, b in pairwise(updates)):  # though its clock runs
                    break
            else:
                pytest.fail("every frame was decoded")
        finally:
            supervisor.stop()
    watched = [update for update in updates if update.health.frames > (works_s - WAIT_S / 2) * FPS]
    assert {(u.health.state, u.health.dropped) for u in watched} == {("watching", watched[0].health.dropped)}
    held_s = [update.timing.held_s for update in updates]
    assert (held_s[0], max(held_s), held_s[-1]) == (0, holding.MOST_HELD_S, 0)
    frames = [frame for update in watched for frame in update.machines[0].decided] + updates[-1].machines[0].guessed
    assert {b.tick - a.tick for a, b in pairwise(frames)} == {1}
    health = updates[-1].health
    first_s = health.last_frame_s - (health.frames + health.dropped) / FPS
    worked_s = [frame.start_s - first_s for frame in frames if frame.activity != "idling"]
    assert min(time_s for time_s in worked_s if time_s > works_s - WAIT_S / 2) == pytest.approx(works_s, abs=1.5)


def test_frames_held_through_a_stall_do_not_pass_for_signs_of_life(shift, tmp_path):
    if not has_rtsp_server():
        lacking("GStreamer's RTSP server")
    path = repeated(as_camera(tmp_path / "a.mp4", [shift[0]] * 2 * FPS, FPS), tmp_path / "b.mp4", 60)
    with RtspServer(north=path) as server:
        stream, given_s = Stream(Address("", (server.escaped_url("north"),)), FPS, skips=True), []
        frames = stream.connection()
        next(frames)
        stream.heed(Leeway(lambda _: True))
        next(frame for _, frame in frames if not frame.width)
        threading.Timer(1.5, server.process.send_signal, [signal.SIGSTOP]).start()  # well into the next hold
        with pytest.raises(Trouble):
            given_s.extend(time.monotonic() for _ in frames)
    assert sum(time_s > given_s[0] + TIMEOUT_S for time_s in given_s) < STEADY_FRAMES


def test_a_new_connection_is_not_mistaken_for_the_frames_held_on_the_last(monkeypatch):
    lookout, clock, first = holding.CameraLookout(Upright()), [100.0], SimpleNamespace(pts=0)
    monkeypatch.setattr(holding, "time", SimpleNamespace(time=lambda: clock[0]))
    lookout.leeway = Leeway(lambda _: True)
    lookout.note_held(first)
    clock[0] += TIMEOUT_S
    assert (lookout.is_stale(first), lookout.is_dozing) == (True, True)
    lookout.forget()
    assert (lookout.is_stale(first), lookout.is_dozing, lookout.came_s(first)) == (False, False, clock[0])


def sifted(path, monkeypatch, wakes_s):
    """The seconds skipped, and the longest that a packet waited. Each comes at its timestamp."""
    lookout, clock, waits_s = holding.CameraLookout(Upright()), [0.0], []
    monkeypatch.setattr(holding, "time", SimpleNamespace(time=lambda: clock[0]))

    def coming(packets):
        for packet in (packet for packet in packets if packet.size):
            clock[0] = float(packet.pts * packet.time_base)
            lookout.leeway = Leeway((lambda _: True) if 3.5 < clock[0] < wakes_s else None)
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
