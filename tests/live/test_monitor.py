"""The monitor as a process, on GStreamer's RTSP server."""

import json
import resource
import signal
import socket
import sqlite3
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import islice, pairwise
from types import SimpleNamespace
from urllib.parse import quote

import av
import cv2
import numpy as np
import psutil
import pytest
from plans import BY_HAND
from rig import MOSQUITTO, PASSWORD, Monitor, Mosquitto, RtspServer, as_camera, has_rtsp_server, repeated
from support import FPS, lacking, need, siteplume, until

from siteplume.live.address import Address
from siteplume.live.machine import FRESH_S
from siteplume.live.stream import Stream
from siteplume.video.decoding import Decoder
from siteplume.video.reader import Video

MARKUP = "<b>EX-1</b>"
WORK = ("digging", "swinging", "dumping", "hauling")


@pytest.fixture(scope="module")
def streams(pictures, tmp_path_factory):
    need("fastapi", "live")
    if not has_rtsp_server():
        lacking("GStreamer's RTSP server")
    folder, rng = tmp_path_factory.mktemp("streams"), np.random.default_rng(0)
    waiting = [(pictures[0] + rng.normal(0, 3, pictures[0].shape)).clip(0, 255).astype(np.uint8) for _ in range(30)]
    return {
        "north": repeated(as_camera(folder / "a.mp4", pictures, FPS), folder / "north.mp4", 6),
        "udp": repeated(as_camera(folder / "b.mp4", waiting, FPS), folder / "waiting.mp4", 40),
    }


def site_file(folder, cameras, top=""):
    """`cameras` maps each name to its settings. Each gets one machine of the same name."""
    text = top
    for name, settings in cameras.items():
        text += f'\n[[cameras]]\nname = "{name}"\n{settings}\n'
        text += f'[[machines]]\nname = "{name}"\ncamera = "{name}"\ncatalog = "cat-320cl"\n'
    (folder / "site.toml").write_text(text)
    return folder / "site.toml"


def rows(site):
    with closing(sqlite3.connect(site.with_name("site.db"))) as db:
        return db.execute(
            "SELECT start_ms / 1e3, end_ms / 1e3 FROM segments WHERE machine = 'north' ORDER BY 1"
        ).fetchall()


def wait_for_results(site, since_s, length_s=2):
    until(lambda: sum(max(end_s - max(start_s, since_s), 0) for start_s, end_s in rows(site)) > length_s)


def test_it_outlasts_a_stall_a_restart_a_crash_a_full_disk_and_a_kill(streams, tmp_path):
    if not MOSQUITTO:
        lacking("Mosquitto")
    with (
        RtspServer(**streams) as server,
        socket.create_server(("127.0.0.1", 0)) as silent,
        Mosquitto(tmp_path) as broker,
    ):
        cameras = {
            "silent\\n\\u001b[2J": f'url = "rtsp://viewer:{PASSWORD}@127.0.0.1:{silent.getsockname()[1]}/"',
            "north": f'url = "{server.url("north")}"',
        }
        mqtt = f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}'
        site = site_file(tmp_path, cameras, f'timezone = "Asia/Kolkata"\n[alerts]\ncamera_down_s = 8\n{mqtt}')
        with Monitor(site) as monitor:
            until(lambda: monitor.activity("north") in WORK)
            second = siteplume("monitor", site, "--port", 0)
            assert (second.returncode, second.stderr.count("\n")) == (1, 1)
            assert "another monitor" in second.stderr

            server.process.send_signal(signal.SIGSTOP)
            until(lambda: monitor.camera("north")["detail"] == "it stopped answering")
            assert monitor.activity("north") == "unobserved"
            down_s = time.time()
            server.kill()
            server.start()
            wait_for_results(site, down_s)

            cameras = monitor.camera_processes()
            for process in (cameras[0].parent(), *cameras):
                process.send_signal(signal.SIGSEGV)
            until(lambda: "crashed" in monitor.log.read_text())
            wait_for_results(site, time.time())

            # The system refuses every write beyond the log file's size, as a full disk does.
            unlimited = resource.RLIM_INFINITY
            resource.prlimit(monitor.process.pid, resource.RLIMIT_FSIZE, (8000, unlimited))
            until(lambda: monitor.fetch("healthz")[0] == 503)
            full_s = time.time()
            until(lambda: time.time() > full_s + FRESH_S and monitor.activity("north") != "unobserved")
            assert rows(site)[-1][1] < full_s
            freed_s = time.time()
            resource.prlimit(monitor.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
            until(lambda: monitor.fetch("healthz")[0] == 200)
            assert any(start_s < freed_s and end_s > full_s for start_s, end_s in rows(site))

            children = monitor.family()[1:]
            with broker.subscriber() as (_, heard):
                until(lambda: ("siteplume/available", "online") in heard)
                monitor.kill()
                killed_s, before = time.time(), rows(site)
                until(lambda: ("siteplume/available", "offline") in heard)
            monitor.start()
            wait_for_results(site, killed_s)
            until(lambda: not any(c.is_running() and c.status() != psutil.STATUS_ZOMBIE for c in children))
            report = siteplume("report", site, "--json", "--out", tmp_path / "report")
            shown = [monitor.fetch(path)[1] for path in ("parts/now", "api/status", "metrics", "report.html")]
            alerts = [(alert["kind"], alert["subject"]) for alert in monitor.status()["alerts"]]
            monitor.process.terminate()
            assert monitor.process.wait(20) == 0

    after = rows(site)
    assert after[: len(before)] == before
    assert all(a[1] <= b[0] for a, b in pairwise(after))
    assert not any(start_s < moment_s < end_s for start_s, end_s in after for moment_s in (down_s, killed_s))
    assert (alerts.count(("camera_down", "silent\n\x1b[2J")), alerts.count(("store", ""))) == (1, 1)
    assert "Camera silent  [2J is down" in monitor.log.read_text()
    result = json.loads(report.stdout)
    unseen, north = result["machines"]
    assert result["start"].endswith("+05:30")
    assert (unseen["seconds"]["unobserved"], unseen["totals"]["co2_g"]) == (result["duration_s"], 0)
    assert sum(north["seconds"].values()) == pytest.approx(result["duration_s"])
    worked_s = sum(north["seconds"][activity] for activity in WORK)
    assert north["totals"]["co2_g"] == pytest.approx(3.6 * worked_s + 0.9 * north["seconds"]["idling"])
    written = [file.read_bytes() for file in tmp_path.rglob("*") if file.is_file() and file != site]
    assert not any(secret in text for text in written + shown for secret in (b"p@ss", b"p%40ss", b"Traceback"))


def test_a_camera_gives_the_pictures_that_it_encoded(streams):
    """The server sends the headers before each of a key frame's slices."""
    with RtspServer(**streams) as server:
        received = list(islice(Stream(Address("", (server.escaped_url("north"),)), FPS).connection(), 12))
    encoded = [frame.to_ndarray() for _, frame in islice(Video(streams["north"]).timed(), 20)]
    assert all(np.array_equal(frame.to_ndarray(), encoded[round(frame.time * FPS)]) for _, frame in received)


def test_a_cameras_frames_are_not_held_back_between_ticks(streams, pictures, tmp_path):
    """In bursts, they would hide a slow clock."""
    with RtspServer(fast=as_camera(tmp_path / "a.mp4", pictures[:30], 30, slices="1")) as server:
        url, read = server.escaped_url("fast"), []
        with av.open(url, options={"rtsp_transport": "tcp"}) as container:
            packets = (read.append(packet) or packet for packet in container.demux(video=0))
            counted = SimpleNamespace(streams=container.streams, format=container.format, demux=lambda _: packets)
            (decoder := Decoder(counted, FPS, threads=False)).offset_s = 0
            read_by_then = [len(read) for _ in islice(decoder.frames(), 24)]
    assert set(np.diff(read_by_then[2:])) == {1}


def test_check_logs_in_however_the_password_is_given_and_says_what_is_wrong(streams, tmp_path, monkeypatch, webhook):
    top = f'[alerts]\nwebhook = "{webhook[0]}"\nwebhook_format = "discord"'
    monkeypatch.setenv("NORTH_PASSWORD", PASSWORD)
    with RtspServer(**streams) as server:
        cameras = {
            "escaped": f'url = "{server.escaped_url("north")}"',
            "../env": f'url = "{server.url("north", "")}"\nuser = "viewer"\npassword_env = "NORTH_PASSWORD"',
            "udp": f'url = "{server.url("udp")}"\ntransport = "udp"\nmasks = [[0, 0, 0.2, 0.2]]',
            "tcp": f'url = "{server.url("udp")}"',
            "wrong": f'url = "{server.url("north", "viewer:p@ss@")}"',
            "path": f'url = "{server.url("nowhere")}"',
        }
        run = siteplume("monitor", site_file(tmp_path, cameras, top), "--check", "--test-alert", cwd=tmp_path)
    assert (run.returncode, "p@ss" in run.stdout + run.stderr) == (1, False)
    hook, tcp, wrong, path = run.stderr.splitlines()
    assert (hook, "a test" in webhook[1][0]["content"]) == ("error: the webhook (discord) answered 503", True)
    assert ('try transport = "udp"' in tcp, "refused the user or password" in wrong, "404" in path) == (True,) * 3
    saved = {file.name: cv2.imread(str(file)) for file in (tmp_path / "siteplume-check").iterdir()}
    assert set(saved) == {"escaped.jpg", "-env.jpg", "udp.jpg"}
    assert saved["udp.jpg"][25:40, 5:70].mean() < saved["escaped.jpg"][25:40, 5:70].mean() / 2


@pytest.fixture
def webhook():
    """Fails its first request, and keeps the others."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(503 if len(received) == 1 else 204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/hook", received
        server.shutdown()


def test_the_dashboard_its_token_and_its_alerts(streams, tmp_path, page, webhook):
    token, (hook, received) = "correct horse battery", webhook
    (tmp_path / "plan.toml").write_text(BY_HAND)
    top = f'plan = "plan.toml"\n[alerts]\nidle_min = 0.05\ndaily_limits = {{ co2_g = 4 }}\nwebhook = "{hook}"'
    site = site_file(tmp_path, {MARKUP: f"url = '{streams['udp']}'"}, top)
    open_to_all = siteplume("monitor", site, "--host", "0.0.0.0")
    assert (open_to_all.returncode, "needs a token" in open_to_all.stderr) == (2, True)
    with Monitor(site, SITEPLUME_TOKEN=token) as monitor:
        page.set_viewport_size({"width": 390, "height": 800})
        page.goto(monitor.url)
        for typed in ("guess", token):
            page.get_by_label("Token").fill(typed)
            page.get_by_role("button").click()
        page.locator(".now", has_text="idling").wait_for()
        page.locator("#alerts", has_text=f"{MARKUP} has idled").wait_for()
        page.locator("#alerts", has_text="has passed the limit of 4.00 g").wait_for()
        # The plan begins with a minute of work, and idling emits a quarter of that.
        page.locator("#totals .cards div", has_text="against plan").get_by_text("25%").wait_for()
        page.locator(".day .strip i[title^=idling]").first.wait_for()
        assert page.locator(".screen img").evaluate("picture => picture.naturalWidth") == 384
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        with page.expect_download() as download:
            page.get_by_text("Segments CSV").click()
        assert ",idling," in download.value.path().read_text()
        for target in ("#alerts button:has-text('has idled')", ".day .strip"):
            page.locator(target).click()
            page.locator("#moment", has_text=MARKUP).locator("img").first.wait_for()
            assert page.locator("#moment img").first.evaluate("i => i.decode().then(() => i.naturalWidth)") >= 384
            page.get_by_role("button", name="Close").click()
        page.get_by_label("Day").fill("2020-01-01")
        page.get_by_text("Nothing was monitored on 2020-01-01").wait_for()

        for path in ("api/status", f"api/picture?camera={quote(MARKUP)}", "metrics", "healthz", "api/summary.csv"):
            codes = [monitor.fetch(path, Authorization=f"Bearer {t}")[0] for t in ("", "guess", token)]
            assert codes == [401, 401, 200]
        assert monitor.fetch("api/report?from=soon", Authorization=f"Bearer {token}")[0] == 400
        metrics = monitor.fetch("metrics", Authorization=f"Bearer {token}")[1].decode()
        assert f'siteplume_machine_activity{{activity="idling",machine="{MARKUP}"}} 1.0' in metrics
        assert f'siteplume_machine_emitted_grams_total{{gas="co2",machine="{MARKUP}"}}' in metrics
        until(lambda: len(received) == 3)
        login = page.request.post(
            monitor.url, form={"token": token}, headers={"X-Forwarded-Proto": "https"}, max_redirects=0
        )
        assert "Secure" in login.headers["set-cookie"]
        monitor.process.terminate()
        page.locator("#offline").wait_for()
        monitor.process.wait(20)

    # The same stillness and the same day are the same events after a restart.
    with Monitor(site) as monitor:
        until(lambda: monitor.activity(MARKUP) == "idling")
        assert sorted(alert["kind"] for alert in monitor.status()["alerts"]) == ["daily_limit", "idling"]
        assert monitor.fetch("api/status", Host="elsewhere.example")[0] == 421
        for proxied in ({"X-Forwarded-For": "192.0.2.1"}, {"Forwarded": "for=192.0.2.1"}, {"Host": "127.0.0.1"}):
            assert monitor.fetch("api/status", **proxied)[0] == 403
    assert (len(received), received[0], {alert["kind"] for alert in received}) == (
        3,
        received[1],
        {"daily_limit", "idling"},
    )
    assert "it is a recording, so it is played in a loop" in monitor.log.read_text()
    assert "hook" not in monitor.log.read_text().replace("webhook", "")
