"""Print the soak of docs/monitoring.md: `python benchmarks/soak.py WORK [--faults 200] [--seed 1]`. Exits 1 on a miss.

One monitor watches an RTSP, an MJPEG and an HLS camera, with Mosquitto and a webhook that never answers. Its store is
on a small tmpfs, so this must run as root. Faults come in rounds, side by side. Kills come only in the first half, so
that the same processes live through the second, in which memory is measured. SIGTERM ends it early.
`--classic` uses that model in a fixed box, for a computer that cannot spare a core.
"""

import argparse
import random
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.resources import files
from itertools import pairwise
from json import loads
from pathlib import Path
from statistics import median

import psutil
from measuring import rig, table
from support import FPS, SMALL, until

from siteplume.datasets.scenes.scene import Scene

PATHS = {"rtsp": "north", "mjpeg": "mjpeg", "hls": "index.m3u8"}
OUTAGE_S = (2.0, 8.0)  # on either side of the time-outs
STEADY_S = 3.0  # counted, before the next round
MOST_LOST_S, MOST_GROWTH = 5.0, 0.05
EDGE_S = 1.0  # a frame stands for a fifth of a second, and is timed by an arrival that a busy computer delays


@contextmanager
def small_disk(folder):
    folder.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=48m", "tmpfs", folder], check=True)
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


class Soak:
    def __init__(self, work, stack, is_light):
        pictures = [picture for _, picture in Scene(5004, 10, SMALL).frames()]
        clip = rig.as_camera(work / "clip.mp4", pictures + pictures[::-1], FPS)
        self.disk = stack.enter_context(small_disk(work / "disk"))
        self.servers = {
            "rtsp": stack.enter_context(rig.RtspServer(north=rig.repeated(clip, work / "long.mp4", 90))),
            "mjpeg": stack.enter_context(rig.HttpCamera(clip)),
            "hls": stack.enter_context(rig.HttpCamera(clip)),
        }
        self.broker = stack.enter_context(rig.Mosquitto(work))
        hook = stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
        text = f"model = '{files('siteplume.bundled') / 'classic.npz'}'\n" * is_light
        text += f'store = "disk/site.db"\npictures_mb = 5\n[mqtt]\nhost = "127.0.0.1"\nport = {self.broker.port}\n'
        text += f'[alerts]\ncamera_down_s = 3\nwebhook = "http://127.0.0.1:{hook}/"\n'
        for name, server in self.servers.items():
            text += f'[[cameras]]\nname = "{name}"\nurl = "{server.url(PATHS[name])}"\n'
            text += f'[[machines]]\nname = "{name}"\ncamera = "{name}"\ncatalog = "cat-320cl"\n'
            text += "box = [0.1, 0.1, 0.9, 0.9]\n" * is_light
        (work / "site.toml").write_text(text)
        self.monitor = stack.enter_context(rig.Monitor(work / "site.toml"))
        self.unseen, self.kills, self.refused_writes = [], [], 0  # by camera: from and to; and when

    def query(self, text, *values):
        with closing(sqlite3.connect(self.disk / "site.db", 30)) as db:
            return db.execute(text, values).fetchall()

    def rows(self, name):
        return self.query("SELECT start_ms / 1e3, end_ms / 1e3 FROM segments WHERE machine = ? ORDER BY 1", name)

    def settle(self):
        """Until every camera is being counted again, and the broker hears so."""
        since_s = time.time()

        def is_counting(name):
            now_s = time.time()
            return counted_s(self.rows(name), max(since_s, now_s - STEADY_S - 8), now_s) > STEADY_S

        until(lambda: time.sleep(0.4) or all(map(is_counting, PATHS)), 600)  # a busy computer may count nothing
        with self.broker.subscriber() as (_, heard):
            until(lambda: ("siteplume/available", "online") in heard)
        self.pids = {name: min(self.connected(name)) for name in ("rtsp", "mjpeg")}  # HLS holds no connection open
        (self.pids["hls"],) = self.camera_pids() - set(self.pids.values())

    def camera_pids(self):
        return {process.pid for process in self.monitor.camera_processes()}

    def megabytes(self):
        """With shared pages counted once, and less libraries, which other programs load too."""
        texts = (Path(f"/proc/{process.pid}/smaps_rollup").read_text() for process in self.monitor.family())
        return sum(int(re.search(r"Pss_Anon: *(\d+)", text)[1]) for text in texts) * 1024 / 1e6

    def kill_monitor(self, _, outage_s):
        self.monitor.kill()
        killed_s = time.time()
        time.sleep(outage_s / 3)
        self.kills += [(name, killed_s) for name in PATHS]
        self.unseen += [(name, killed_s, time.time()) for name in PATHS]
        self.monitor.start()

    def connected(self, name):
        port = self.servers[name].port
        return {link.pid for link in psutil.net_connections("tcp4") if link.raddr and link.raddr.port == port} - {None}

    def kill_process(self, name, _):
        psutil.Process(victim := self.pids[name]).kill()
        self.kills.append((name, killed_s := time.time()))
        if name != "hls":
            until(lambda: time.sleep(0.1) or self.connected(name) - {victim})
            self.unseen.append((name, killed_s, time.time() - 0.3))  # it has just been seen to connect

    def kill_camera(self, name, outage_s):
        with self.blind(name, signal.SIGKILL, outage_s):
            self.servers[name].kill()
        self.servers[name].start()

    def stall_camera(self, name, outage_s):
        if name == "rtsp":  # which plays a file, and would go on to send what it had missed
            with self.blind(name, signal.SIGSTOP, outage_s):
                self.servers[name].kill()
            return self.servers[name].start()
        with self.blind(name, signal.SIGSTOP, outage_s):
            self.servers[name].process.send_signal(signal.SIGCONT)

    def stall_encoder(self, name, outage_s):
        with self.blind(name, signal.SIGUSR1, outage_s):
            self.servers[name].process.send_signal(signal.SIGUSR1)

    @contextmanager
    def blind(self, name, stop, outage_s):
        self.servers[name].process.send_signal(stop)
        from_s = time.time()
        time.sleep(outage_s)
        self.unseen.append((name, from_s, time.time()))
        yield

    def lose_broker(self, _, outage_s):
        self.broker.process.send_signal(signal.SIGSTOP)
        time.sleep(outage_s / 2)
        self.broker.kill()
        time.sleep(outage_s / 2)
        self.broker.start()

    def fill_disk(self, _, outage_s):
        self.query("PRAGMA wal_checkpoint(TRUNCATE)")  # or the log's spare room would hide that the disk is full
        with (self.disk / "filler").open("wb", buffering=0) as filler, suppress(OSError):
            while True:
                filler.write(bytes(1 << 18))
        time.sleep(outage_s + 1)
        self.refused_writes += self.monitor.fetch("healthz")[0] == 503
        (self.disk / "filler").unlink()

    def round(self, rng, may_kill):
        """Each fault with its camera, its delay and its length."""
        faults = [(self.lose_broker, None)] * (rng.random() < 0.8)
        if may_kill and rng.random() < 0.25:  # and never on a full disk, where results wait in memory
            faults.append((self.kill_monitor, None))
        else:
            faults += [(self.fill_disk, None)] * (rng.random() < 0.8)
            for name in PATHS:
                own = [self.kill_camera, self.stall_camera] + [self.stall_encoder] * (name != "rtsp")
                faults.append((rng.choice(own + [self.kill_process] * 3 * may_kill), name))
        return [(*fault, rng.random(), rng.uniform(*OUTAGE_S)) for fault in faults]

    def suffer(self, faults):
        with ThreadPoolExecutor(len(faults)) as pool:
            list(pool.map(lambda f: time.sleep(f[2]) or f[0](f[1], f[3]), faults))
        self.settle()


def counted_s(rows, from_s, to_s):
    return sum(max(min(end_s, to_s) - max(start_s, from_s), 0) for start_s, end_s in rows)


def run(soak, count, seed):
    rng, done, megabytes, pids = random.Random(seed), Counter(), [], set()
    stopped = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stopped.set())
    soak.settle()
    while (left := count - done.total()) > 0 and not (stopped.is_set() and megabytes):
        faults = soak.round(rng, may_kill := left > count / 2)[:left]
        with ThreadPoolExecutor(1) as pool:
            suffered = pool.submit(soak.suffer, faults)
            while wait([suffered], 1).not_done:
                if not may_kill:
                    with suppress(OSError, TypeError):  # a process has died, which `pids` will tell
                        megabytes.append(soak.megabytes())
                    pids |= soak.camera_pids()
            suffered.result()
        done.update(fault[0].__name__.replace("_", " ") for fault in faults)
        print(f"{done.total()} faults", *(f"{mb:.0f} MB" for mb in megabytes[-1:]), file=sys.stderr, flush=True)
    return done, megabytes, len(pids) - len(PATHS)


def judge(soak, done, megabytes, crashes):
    """Prints the figures, and returns whether all is well."""
    soak.monitor.process.terminate()
    soak.monitor.process.wait(30)
    rows = {name: soak.rows(name) for name in PATHS}
    command = [sys.executable, "-m", "siteplume", "report", "site.toml", "--json"]
    machines = loads(subprocess.check_output(command, cwd=soak.disk.parent, stderr=subprocess.DEVNULL))["machines"]
    reported_s = sum(s for m in machines for activity, s in m["seconds"].items() if activity != "unobserved")
    stored_s = sum(counted_s(own, 0, 1e12) for own in rows.values())
    seen = (
        "SELECT start_ms, end_ms FROM camera_segments JOIN tracklets ON id = tracklet_id WHERE machine = ? ORDER BY 1"
    )
    before_merging = [[(a / 1e3, b / 1e3) for a, b in soak.query(seen, name)] for name in PATHS]
    twice_s = sum(max(a[1] - b[0], 0) for own in (*rows.values(), *before_merging) for a, b in pairwise(own))
    twice_s += round(max(reported_s - stored_s, 0), 2)
    edges_s = [counted_s(rows[name], from_s, to_s) for name, from_s, to_s in soak.unseen]
    unseen_s = sum(counted_s(rows[name], from_s + EDGE_S, to_s - EDGE_S) for name, from_s, to_s in soak.unseen)
    lost_s = [at_s - max(end for start, end in rows[name] if start < at_s) for name, at_s in soak.kills]
    back_s = [min(start for start, _ in rows[name] if start > at_s + EDGE_S) - at_s for name, at_s in soak.kills]
    first_mb, last_mb = (
        median(part) for part in (megabytes[: len(megabytes) // 4 + 1], megabytes[-(len(megabytes) // 4 + 1) :])
    )
    tracebacks = soak.monitor.log.read_text().count("Traceback")
    table(("Fault", "Times"), sorted(done.items()))
    figures = [
        ("Counted in all", f"{stored_s:.0f} s"),
        ("Counted twice", f"{twice_s:.2f} s"),
        (f"Counted inside {len(edges_s)} gaps", f"{unseen_s:.2f} s; at a gap's edges, at most {max(edges_s):.2f} s"),
        (
            "Seen before a kill, and lost",
            f"median {median(lost_s or [0]):.1f} s, at most {max(lost_s, default=0):.1f} s",
        ),
        (
            "From a kill until counting again",
            f"median {median(back_s or [0]):.1f} s, at most {max(back_s, default=0):.1f} s",
        ),
        ("Full disks that refused a write", f"{soak.refused_writes} of {done['fill disk']}"),
        ("Memory over the second half", f"{first_mb:.0f} MB in its first quarter, {last_mb:.0f} MB in its last"),
        ("Processes that died by themselves then, and tracebacks", f"{crashes} and {tracebacks}"),
    ]
    table((f"After {done.total()} faults", "Measured"), figures)
    is_flat = last_mb <= (1 + MOST_GROWTH) * first_mb
    return is_flat and max(lost_s, default=0) <= MOST_LOST_S and not (twice_s or unseen_s or crashes or tracebacks)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--faults", type=int, default=200, help="at least 12")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--classic", action="store_true")
    arguments = parser.parse_args()
    shutil.rmtree(work := arguments.work.absolute() / "soak", ignore_errors=True)
    work.mkdir(parents=True)
    with ExitStack() as stack:
        soak = Soak(work, stack, arguments.classic)
        return not judge(soak, *run(soak, max(arguments.faults, 12), arguments.seed))


if __name__ == "__main__":
    sys.exit(main())
