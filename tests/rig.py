"""Real cameras, a real broker and a real monitor, as processes."""

import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from urllib.parse import quote

import av
import psutil

PASSWORD = "p@ss#w/rd%41 +:"
SYSTEM_PYTHON = "/usr/bin/python3"
MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH')}{os.pathsep}/usr/sbin")


def has_rtsp_server():
    probe = [SYSTEM_PYTHON, "-c", "import gi; gi.require_version('GstRtspServer', '1.0')"]
    return Path(SYSTEM_PYTHON).exists() and not subprocess.run(probe, capture_output=True, check=False).returncode


def as_camera(path, pictures, fps, codec="libx264", **options):
    """Encode as cameras do, with a key frame every two seconds and no B-frames."""
    with av.open(path, "w") as container:
        settings = {"preset": "veryfast", "g": str(2 * fps), "bf": "0", "slices": "2"} | options
        stream = container.add_stream(codec, fps, settings)
        for index, picture in enumerate(pictures):
            if index == 0:
                stream.height, stream.width, stream.pix_fmt = *picture.shape[:2], "yuv420p"
            frame = av.VideoFrame.from_ndarray(picture, format="bgr24")
            frame.pts, frame.time_base = index, Fraction(1, fps)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def joined(sources, path):
    """The packets of clips that were encoded alike, with their timestamps running on."""
    with av.open(path, "w") as out:
        with av.open(sources[0]) as container:
            stream, start = out.add_stream_from_template(container.streams.video[0]), 0
        for source in sources:
            with av.open(source) as container:
                for packet in container.demux(video=0):
                    if packet.dts is not None:
                        packet.pts, packet.dts, packet.stream = packet.pts + start, packet.dts + start, stream
                        out.mux(packet)
                start += container.streams.video[0].duration
    return path


def repeated(source, path, times):
    return joined([source] * times, path)


class Process:
    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()


class RtspServer(Process):
    def __init__(self, **mounts):
        self.port, self._mounts = 0, mounts
        self.start()

    def start(self):
        script, mounts = Path(__file__).with_name("rtsp_server.py"), (f"{k}={v}" for k, v in self._mounts.items())
        self.process = subprocess.Popen(
            [SYSTEM_PYTHON, script, str(self.port), PASSWORD, *mounts], stdout=subprocess.PIPE
        )
        with self.process.stdout as announced:
            self.port = int(announced.readline())

    def url(self, name, login=f"viewer:{PASSWORD}@"):
        return f"rtsp://{login}127.0.0.1:{self.port}/{name}"

    def escaped_url(self, name):
        """As FFmpeg takes it."""
        return self.url(name, f"viewer:{quote(PASSWORD, safe='')}@")


class HttpCamera(Process):
    def __init__(self, video, *options):
        self.port, self._arguments = 0, [video, *options]
        self.start()

    def start(self):
        script = Path(__file__).with_name("http_camera.py")
        command = [sys.executable, script, str(self.port), PASSWORD, *self._arguments]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE)
        with self.process.stdout as announced:
            self.port = int(announced.readline())

    def url(self, name, login=f"viewer:{PASSWORD}@"):
        return f"http://{login}127.0.0.1:{self.port}/{name}"


class Mosquitto(Process):
    """With a `password`, the user is viewer."""

    def __init__(self, folder, password=None):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port, self._file, self._password = free.getsockname()[1], folder / "mosquitto.conf", password
        lines = [f"listener {self.port} 127.0.0.1", "persistence false", "log_dest none", "user root"]
        if password:
            subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "users", "viewer", password], check=True)
        lines.append(f"password_file {folder / 'users'}" if password else "allow_anonymous true")
        self._file.write_text("\n".join(lines) + "\n")
        self.start()

    def start(self):
        self.process = subprocess.Popen([MOSQUITTO, "-c", self._file], stderr=subprocess.DEVNULL)
        while self.process.poll() is None:
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", self.port)):
                    return
            time.sleep(0.05)
        raise AssertionError("Mosquitto did not start")

    @contextmanager
    def subscriber(self):
        """Yields its client, and the list of each topic and text that it hears."""
        from paho.mqtt.client import CallbackAPIVersion, Client

        client, heard, ready = Client(CallbackAPIVersion.VERSION2), [], threading.Event()
        client.on_message = lambda _, __, message: heard.append((message.topic, message.payload.decode()))
        client.on_connect = lambda *_: client.subscribe("#", 1)
        client.on_subscribe = lambda *_: ready.set()
        if self._password:
            client.username_pw_set("viewer", self._password)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            assert ready.wait(60)
            yield client, heard
        finally:
            client.disconnect()


class Monitor(Process):
    def __init__(self, site, **environment):
        self._site, self._environment, self.log = site, environment, site.with_name("monitor.log")
        self.start()

    def start(self):
        command = [sys.executable, "-m", "siteplume", "monitor", self._site, "--port", "0"]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=log, text=True, env=os.environ | self._environment
            )
        with self.process.stdout as announced:
            words = announced.readline().split()
        assert words, self.log.read_text()
        self.url = words[-1]

    def family(self):
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def camera_processes(self):
        """They are the children of its fork server."""
        return [own for child in psutil.Process(self.process.pid).children() for own in child.children()]

    def fetch(self, path, **headers):
        """The status and the body."""
        try:
            with urllib.request.urlopen(urllib.request.Request(self.url + path, headers=headers), timeout=30) as answer:
                return answer.status, answer.read()
        except urllib.error.HTTPError as refusal:
            return refusal.code, refusal.read()

    def status(self):
        return json.loads(self.fetch("api/status")[1])

    def camera(self, name):
        return next(camera for camera in self.status()["cameras"] if camera["name"] == name)

    def activity(self, name):
        return next(machine["activity"] for machine in self.status()["machines"] if machine["name"] == name)
