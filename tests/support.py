"""Helpers shared by the tests."""

import importlib.util
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import strategies

from siteplume.datasets.scenes.scene import USUAL
from siteplume.emissions_bridge.sources import choose_rates
from siteplume.evaluation.comparison import compare
from siteplume.evaluation.metrics import metrics
from siteplume.record.parking import Stillness
from siteplume.record.recording import ms, seen, shifted
from siteplume.timeline import RUNNING, Segment, Timeline
from siteplume.video.encoding import write_video

FPS = 5
# A still camera on a quiet site, so that each test adds the one trouble that it is about.
SMALL = replace(
    USUAL,
    elevation_deg=(10, 30),
    shake_px=(0, 0),
    bustle=(0, 0),
    fill=(0.7, 0.8),
    pace=(0.8, 1.2),
    crf=(20, 21),
    size=(384, 216),
    textures=102,
    mini=0,
    mounts=(1, 0, 0, 0),
)


def lacking(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def need(module, extra):
    if not importlib.util.find_spec(module):
        lacking(f"The {extra} extra")


def until(condition, limit_s=60):
    """Wait for something to become true, and return it. The limit only ends a test that has failed."""
    deadline = time.monotonic() + limit_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


def timeline(*pieces):
    """From (activity, seconds) pairs."""
    segments, now = [], 0.0
    for activity, seconds in pieces:
        segments.append(Segment(now, now + seconds, activity))
        now += seconds
    return Timeline(segments)


def timelines(activities=RUNNING, most=12):
    """Boundaries fall on quarter seconds."""
    piece = strategies.tuples(strategies.sampled_from(activities), strategies.integers(1, 40).map(lambda n: n / 4))
    return strategies.lists(piece, min_size=1, max_size=most).map(lambda pieces: timeline(*pieces))


def parked(line, rule, zero_s=0.0):
    """A timeline after the rule of parking, with its second 0 at `zero_s` in UTC."""
    stretches = Stillness().park(shifted(seen(line), ms(zero_s)), rule)
    segments = (Segment((a - ms(zero_s)) / 1000, (b - ms(zero_s)) / 1000, what) for a, b, what, *_ in stretches)
    return Timeline(segments, line.duration_s)


def score(predicted, truth, tolerance_s=0.0):
    return metrics(compare(predicted, truth, tolerance_s), choose_rates("cat-320cl"))


def film(path, pictures, fps=FPS):
    write_video(path, ((i / fps, picture) for i, picture in enumerate(pictures)), fps, crf=18)
    return path


def siteplume(*arguments, cwd=None):
    command = [sys.executable, "-m", "siteplume", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, timeout=240, check=False)


@contextmanager
def serving(path, *arguments, verb="label"):
    command = [sys.executable, "-m", "siteplume", verb, str(path), "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().split()[-1]
        finally:
            process.kill()


def noisy(pictures):
    """With a sensor's noise, and a clock."""
    grain = np.random.default_rng(0).normal(0, 3, (600, 384, 3)).round().astype(np.int8)
    for index, picture in enumerate(pictures):
        picture = cv2.add(picture, grain[index * 37 % 380 :][: len(picture)], dtype=cv2.CV_8U)
        yield cv2.putText(picture, f"07:00:{index // FPS % 60:02}", (8, 14), 0, 0.35, (255, 255, 255))
