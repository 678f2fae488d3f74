"""Print the tables of docs/speed.md: `python benchmarks/speed.py SHARED WORK [SECTION...]`, on an idle machine.

SHARED holds `footage/`. WORK keeps the clips that are made from it.
"""

import json
import shutil
import subprocess
import sys
import time
import timeit
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from footage import full_hd, mostly_still
from measuring import SITEPLUME, looped, measure, rig, run_sections, table

from siteplume.datasets.labels import read_labels, write_labels
from siteplume.emissions_bridge.sources import RateChoice
from siteplume.emissions_bridge.uncertainty import intervals
from siteplume.evaluation.comparison import compare
from siteplume.timeline import RUNNING, Segment, Timeline
from siteplume.video.reader import Video

SEGMENTS = 100_000
DECODE = """
import av, sys
with av.open(sys.argv[1]) as container:
    container.streams.video[0].thread_type = "AUTO"
    for frame in container.decode(video=0):
        pass
"""


def analyze(path, work, *arguments, runs=3):
    clear = partial(shutil.rmtree, work / "out", ignore_errors=True)
    return measure(*SITEPLUME, "analyze", path, "--out", work / "out", *arguments, runs=runs, before=clear)


def plain_scipy_s(path):
    """The published features alone, by the tests' oracle, on five pictures a second of 320×180."""
    import oracle

    began, reel = time.perf_counter(), []
    for frame in Video(path).frames(5):
        grey = cv2.resize(cv2.cvtColor(frame.picture, cv2.COLOR_BGR2GRAY), (320, 180), interpolation=cv2.INTER_AREA)
        reel = [*reel[-6:], grey.astype(float)]
        if len(reel) == 7:
            oracle.features(np.stack(reel))
    return time.perf_counter() - began


def decoding(shared, work):
    clips = {
        "640×360, 30 fps": looped(shared / "footage/mine-loading.mp4", work, 4),
        "1080p, 25 fps, with B-frames": looped(full_hd(shared, work, 3), work, 4),
        "1080p, 25 fps, with none": looped(full_hd(shared, work, 0), work, 4),
        "The same, still for three quarters": mostly_still(shared, work),
    }

    def row(name, path):
        """The two take turns, so that a slow spell of the computer falls on both."""
        runs = [
            (measure(sys.executable, "-c", DECODE, path, runs=1)[0], *analyze(path, work, runs=1)) for _ in range(3)
        ]
        decode_s, analyze_s, megabytes = np.median(runs, axis=0)
        speed, ratio = Video(path).duration_s / analyze_s, analyze_s / decode_s
        return name, f"{decode_s:.1f} s", f"{analyze_s:.1f} s", f"{ratio:.2f}", f"{speed:.1f}", f"{megabytes:.0f} MB"

    header = ("H.264, 5 minutes", "Decoding alone", "`analyze`", "÷ decoding", "× real time", "Peak memory")
    table(header, (row(name, path) for name, path in clips.items()))


def fleet(shared, work):
    """The clip twice over in one picture: two excavators and two trucks."""
    if not (path := work / "1080p-four.mp4").exists():
        halves = (
            cv2.resize(f.picture, (960, 540)) for f in Video(shared / "footage/mine-loading.mp4").frames(25, 10, 50)
        )
        pictures = (
            cv2.copyMakeBorder(np.hstack([h, h[:, ::-1]]), 270, 270, 0, 0, cv2.BORDER_REPLICATE) for h in halves
        )
        rig.as_camera(path.with_suffix(".part.mp4"), pictures, 25, b="4M").rename(path)
    one_s, all_s = (analyze(path, work, *flags)[0] for flags in (("--box", "0,0.35,0.33,0.75"), ("--all",)))
    counted = len(json.loads((work / "out" / path.stem / "result.json").read_text())["machines"])
    row = f"{one_s:.1f} s", counted, f"{all_s:.1f} s", f"{all_s / one_s:.2f}"
    table(("1080p, 40 s: one machine", "Machines with `--all`", "Time", "÷ one machine"), [row])


def plain(shared, work):
    print(f"Plain SciPy features, 640×360: {plain_scipy_s(looped(shared / 'footage/mine-loading.mp4', work, 4)):.0f} s")


def length(shared, work):
    clips = (looped(full_hd(shared, work, 3), work, times) for times in (4, 40))
    rows = ((Video(path).duration_s / 60, *analyze(path, work, runs=1)) for path in clips)
    table(("1080p", "`analyze`", "Peak memory"), ((f"{m:.1f} min", f"{s:.1f} s", f"{mb:.0f} MB") for m, s, mb in rows))


def cluster(shared, work):
    """The clip is split in two on the cluster, and read whole by one local process."""
    path, address = looped(shared / "footage/mine-loading.mp4", work, 16), "tcp://127.0.0.1:18786"
    quiet = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    commands = [("scheduler", "--port", "18786"), *[("worker", address, "--nthreads", "1", "--no-nanny")] * 2]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *c, *quiet], stderr=subprocess.DEVNULL) for c in commands
    ]
    try:
        runs = []
        for arguments in (("--jobs", 1), ("--scheduler", address)):
            took_s = analyze(path, work, *arguments, runs=1)[0]
            runs.append((took_s, read_labels(work / "out" / path.stem / "result.json").timeline))
    finally:
        for process in processes:
            process.kill()
    (local_s, alone), (cluster_s, split) = runs
    same = sum(s for (a, b), s in compare(split, alone).confusion.items() if a == b) / alone.duration_s
    row = f"{alone.duration_s / 60:.0f} min", f"{local_s:.0f} s", f"{cluster_s:.0f} s", f"{same:.2%}"
    table(("640×360", "One process", "Two workers", "Same activity"), [row])


def random_labels(path, seed):
    rng = np.random.default_rng(seed)
    ends = np.sort(rng.choice(50 * SEGMENTS, SEGMENTS, replace=False) + 1) / 10
    kinds = rng.integers(1, len(RUNNING), SEGMENTS).cumsum() % len(RUNNING)
    write_labels(path, Timeline(Segment(a, b, RUNNING[k]) for a, b, k in zip([0, *ends], ends, kinds, strict=False)))
    return path


def commands(shared, work):
    clip, labels = shared / "footage/mine-loading.mp4", [random_labels(work / f"{seed}.csv", seed) for seed in (1, 2)]
    rows = {
        "`analyze mine-loading.mp4` (76 s)": analyze(clip, work),
        "`--help`": measure(*SITEPLUME, "--help", runs=9),
        f"`evaluate`, {SEGMENTS:,} segments in each file": measure(*SITEPLUME, "evaluate", *labels, "--json"),
    }
    table(
        ("Whole command", "Time", "Peak memory"),
        ((name, f"{s:.2f} s", f"{mb:.0f} MB") for name, (s, mb) in rows.items()),
    )


def simulation(shared, work):
    plan, rates = (
        Path(__file__).parents[1] / "examples/plans/three-trucks.toml",
        RateChoice(type="excavator", hp=160, year=2010).resolve(),
    )
    draws_s = min(timeit.repeat(lambda: intervals(rates, rates.mix(3600), 0.05, 100_000), number=1, repeat=3))
    plan_s, _ = measure(*SITEPLUME, "plan", plan, "--runs", 1000)
    rows = [
        ("100,000 draws, for six totals", f"{draws_s:.2f} s"),
        ("`plan three-trucks.toml --runs 1000`", f"{plan_s:.2f} s"),
    ]
    table(("Simulation", "Time"), rows)


if __name__ == "__main__":
    run_sections(__doc__, commands, simulation, decoding, fleet, plain, length, cluster)
