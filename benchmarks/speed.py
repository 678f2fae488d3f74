"""Time whole commands and take their peak memory: `python benchmarks/speed.py VIDEO`. Run it on an idle machine."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from siteplume.datasets.labels import write_labels
from siteplume.timeline import RUNNING, Segment, Timeline
from siteplume.vision.video import Video

RUNS = 3
SEGMENTS = 100_000


def measure(*arguments):
    """The median seconds, and the most megabytes."""
    seconds, megabytes = [], []
    for _ in range(RUNS):
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-m", "siteplume", *map(str, arguments)], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"siteplume {arguments[0]} failed")
        seconds.append(time.perf_counter() - began)
        megabytes.append(usage.ru_maxrss * 1024 / 1e6)
    return statistics.median(seconds), max(megabytes)


def random_labels(path, seed):
    rng = np.random.default_rng(seed)
    ends = np.sort(rng.choice(50 * SEGMENTS, SEGMENTS, replace=False) + 1) / 10
    kinds = rng.integers(1, len(RUNNING), SEGMENTS).cumsum() % len(RUNNING)
    write_labels(path, Timeline(Segment(a, b, RUNNING[k]) for a, b, k in zip([0, *ends], ends, kinds, strict=False)))
    return path


def main(video):
    with tempfile.TemporaryDirectory() as folder:
        scratch, machine = Path(folder), ("--machine", "cat-320cl")
        seconds, megabytes = measure("analyze", video, *machine, "--out", scratch)
        print(
            f"analyze {video.name}: {seconds:.1f} s, "
            f"{Video(video).duration_s / seconds:.1f} times real time, {megabytes:.0f} MB"
        )
        print(f"--help: {measure('--help')[0]:.2f} s")
        files = [random_labels(scratch / f"{seed}.csv", seed) for seed in (1, 2)]
        seconds, megabytes = measure("evaluate", *files, *machine, "--json")
        print(f"evaluate, {SEGMENTS:,} segments in each file: {seconds:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
