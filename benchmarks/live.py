"""Print the live figures of docs/speed.md: `python benchmarks/live.py SHARED WORK [SECTION...]`, on an idle machine.

It needs the RTSP server that the tests use, which shares the two cores. CAMERAS and MINUTES set the `load` section.
"""

import json
import math
import os
import shutil
import signal
import time
from contextlib import suppress

import numpy as np
import psutil
from footage import BOXES
from measuring import looped, recoded, rig, run_sections, table

from siteplume import Segment, Timeline, analyze
from siteplume.record import database
from siteplume.timeline import between
from siteplume.video.reader import Video

NOISE_LEVELS = 3.0
SAMPLE_S = 3.0


def clip(shared, work):
    return recoded(shared / "footage/mine-loading.mp4", work / "720p.mp4", (1280, 720), 15, b="2M")


def still_clip(shared, work):
    """One frame, with a sensor's noise."""
    if not (path := work / "720p-still.mp4").exists():
        picture, rng = next(Video(clip(shared, work)).frames(15)).picture, np.random.default_rng(0)
        noises = (NOISE_LEVELS * rng.standard_normal((*picture.shape[:2], 1), np.float32) for _ in range(6 * 15))
        pictures = ((picture + noise).round().clip(0, 255).astype(np.uint8) for noise in noises)
        rig.as_camera(path.with_suffix(".part.mp4"), pictures, 15, b="2M").rename(path)
    return path


def site_file(work, urls):
    shutil.rmtree(work / "site", ignore_errors=True)
    (work / "site").mkdir()
    entry = '[[cameras]]\nname = "{0}"\nurl = "{1}"\n[[machines]]\nname = "{0}"\ncamera = "{0}"\nbox = {2}\n'
    text = "".join(entry.format(n, url, json.dumps(BOXES["mine-loading"])) for n, url in enumerate(urls))
    (work / "site/site.toml").write_text(text)
    return work / "site/site.toml"


def stored(site):
    with database.reading(site.with_name("site.db")) as store:
        return [Segment(*row[:4]) for rows in store.rows("0", 0, 1e10) for row in rows if row[2] != "unobserved"]


def seconds_until(condition):
    began = time.time()
    while not condition():
        time.sleep(0.1)
    return time.time() - began


def behaviour(shared, work):
    path = clip(shared, work)
    whole = analyze(path, box=BOXES["mine-loading"]).machines[0].timeline
    with rig.RtspServer(north=path) as server, rig.Monitor(site := site_file(work, [server.url("north")])) as monitor:
        seconds_until(lambda: monitor.activity("0") != "unobserved")
        shown = []
        while (activity := monitor.activity("0")) != "unobserved" and len(shown) < 10 * whole.duration_s:
            shown.append((time.time(), activity))
            time.sleep(0.1)
        # The stream's start is known only to within the time that connecting takes, so the best fit places it.
        segments, moments = stored(site), np.arange(0.5, whole.duration_s, 1.0)

        def agreement(zero_s):
            line = Timeline(between(segments, zero_s, zero_s + whole.duration_s, zero_s))
            return np.mean([line.at(t) == whole.at(t) for t in moments])

        zero_s = max(segments[0].start_s - np.arange(0, 1.01, 0.2), key=agreement)
        delays = [
            min((t for t, a in shown if a == s.activity and t > zero_s + s.start_s), default=np.inf)
            - zero_s
            - s.start_s
            for s in whole.segments[1:]
            if s.end_s < whole.duration_s - 3
        ]
        returns = []
        for outage_s, stop in ((20, signal.SIGKILL), (23, signal.SIGKILL), (20, signal.SIGSTOP)):
            seconds_until(lambda: monitor.activity("0") != "unobserved")
            server.process.send_signal(stop)
            time.sleep(outage_s)
            server.start() if stop == signal.SIGKILL else server.process.send_signal(signal.SIGCONT)
            returns.append(seconds_until(lambda: monitor.activity("0") != "unobserved"))
        losses = []
        for wait_s in (5.1, 5.4, 5.7):
            seconds_until(lambda: monitor.activity("0") != "unobserved")
            time.sleep(wait_s)
            monitor.kill()
            losses.append(time.time() - stored(site)[-1].end_s)
            monitor.start()
    rows = [
        ("Seconds on which live and file agree", float(agreement(zero_s))),
        (
            f"Until a new activity shows, of {len(delays)}",
            f"median {np.median(delays):.1f} s, at most {max(delays):.1f} s",
        ),
        ("Until a camera that returns is watched, of 3", f"at most {max(returns):.1f} s"),
        ("Results lost to a kill, of 3", f"at most {max(losses):.1f} s"),
    ]
    table(("One camera", "Measured"), rows)


def load(shared, work):
    """Every third camera's machine is at work. The figures are from the start, when all of them search."""
    cameras, minutes = int(os.environ.get("CAMERAS", 12)), float(os.environ.get("MINUTES", 10))
    lasting = math.ceil(minutes) + 2
    working, still = looped(clip(shared, work), work, lasting), looped(still_clip(shared, work), work, 10 * lasting)
    with rig.RtspServer(working=working, still=still) as server:
        urls = [server.url("still" if n % 3 else "working") for n in range(cameras)]
        with rig.Monitor(site_file(work, urls)) as monitor:
            began, megabytes, counting_s = time.time(), [], math.inf
            while (run_s := time.time() - began) < 60 * minutes:
                time.sleep(SAMPLE_S)
                with suppress(psutil.NoSuchProcess):  # which counts as a break
                    megabytes.append(sum(p.memory_full_info().pss for p in monitor.family()) / 1e6)
                monitor.fetch("parts/day")
                if all(machine["activity"] != "unobserved" for machine in monitor.status()["machines"]):
                    counting_s = min(counting_s, run_s + SAMPLE_S)
            cores = sum(sum(p.cpu_times()[:2]) for p in monitor.family()) / (time.time() - began)
            status = monitor.status()
    frames, dropped, breaks = (sum(c[k] for c in status["cameras"]) for k in ("frames", "dropped_frames", "breaks"))
    seconds = [machine["today"]["seconds"] for machine in status["machines"]]
    counted_s, idle_s = sum(sum(own.values()) for own in seconds), sum(own.get("idling", 0) for own in seconds)
    rows = [
        ("Frames analysed, and dropped", f"{frames} and {dropped}"),
        ("Breaks", breaks),
        ("Until every machine is counted", f"{counting_s:.0f} s"),
        ("Time counted, and the share of that which is idling", f"{counted_s:.0f} s and {idle_s / counted_s:.0%}"),
        ("Cores used", f"{cores:.2f}"),
        ("Memory of all its processes (PSS)", f"median {np.median(megabytes):.0f} MB, at most {max(megabytes):.0f} MB"),
    ]
    table((f"{cameras} cameras at 720p and 15 fps, for {minutes:g} min", "Measured"), rows)


if __name__ == "__main__":
    run_sections(__doc__, behaviour, load)
