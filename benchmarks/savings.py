"""Print what the savings of docs/speed.md cost in accuracy: `python benchmarks/savings.py SHARED WORK [SECTION...]`.

Without them, every frame that a tick needs is decoded in full, followed and observed.
"""

from dataclasses import replace

import cv2
import numpy as np
from accuracy import mine, scenes, scored
from footage import HELD_S, mostly_still
from measuring import recoded, rig, run_sections, table

from siteplume import Segment, Timeline, pipeline
from siteplume.classifiers.model import choose_model
from siteplume.datasets.scenes.scene import FIXED, Scene
from siteplume.evaluation.scorecard import Case
from siteplume.numerics.boxes import Box
from siteplume.site.job import View
from siteplume.video.reader import Video

SLOW = replace(FIXED, pace=(1, 2.2), bustle=(0, 0.3), textures=100)
OPEN_VIEWS = ("low", "raised", "high")
ZOOM = 1.8


def timeline(path, truth, is_thrifty):
    model = choose_model(None, None)
    if not is_thrifty:
        model = replace(model, observer=replace(model.observer, recipe=model.recipe.model_copy(update={"stride": 1})))
    logs = pipeline.read(Video(path), View(is_thrifty=is_thrifty), model).logs.values()
    return Timeline(max(logs, key=lambda log: log.prominence()).segments if logs else [], truth.duration_s)


def scores(clips, is_thrifty):
    return scored(*(Case(path.name, timeline(path, truth, is_thrifty), truth) for path, truth in clips))


def show(name, before, after):
    co2 = after["emission_ratio"]["co2_g"] / before["emission_ratio"]["co2_g"] - 1
    row = name, before["accuracy"], after["accuracy"], f"{co2:+.2%}"
    table(("Video", "Five activities without", "With", "Change in CO2"), [row])


def compare(name, clips):
    show(name, scores(clips, False), scores(clips, True))


def real(shared, work):
    worked = [Segment(s.start_s + HELD_S, s.end_s + HELD_S, s.activity) for s in mine(shared).truth]
    waits = Segment(0, HELD_S, "idling"), Segment(worked[-1].end_s, worked[-1].end_s + HELD_S, "idling")
    compare("Real, still for three quarters", [(mostly_still(shared, work), Timeline([waits[0], *worked, waits[1]]))])


def lean(shared, work):
    """Without the loop filter, errors build up until the next key frame, and most at a low bit rate."""
    clip = mine(shared)
    path = recoded(clip.video, work / "1080p-lean.mp4", (1920, 1080), 15, b="1M", g="150")
    compare("Real, 1080p at 1 Mbit/s with a key frame every 10 s", [(path, clip.truth)])


def slow(shared, work):
    clips = []
    for seed in range(11_000, 11_012):
        scene, path = Scene(seed, 90, SLOW), work / f"slow-{seed}.mp4"
        if not path.exists():
            pictures = (picture for _, picture in scene.frames())
            rig.as_camera(path.with_suffix(".part.mp4"), pictures, 5, crf="25").rename(path)
        clips.append((path, scene.timeline))
    compare("Rendered, with fixed cameras and slow operators", clips)


def in_1080p(work, families, rate="1M"):
    return [
        (recoded(each.video, work / f"{each.name}-1080p-{rate}.mp4", (1920, 1080), 5, b=rate), each.truth)
        for family in families
        for each in scenes(work, family)
    ]


def small(shared, work):
    compare("Rendered, with small machines in 1080p", in_1080p(work, ["small"]))


def medium(shared, work):
    """The second row shows how much the scores move by chance."""
    clips = in_1080p(work, OPEN_VIEWS)
    show("Rendered, with medium machines in 1080p", without := scores(clips, False), scores(clips, True))
    show("The same with no savings, encoded again", without, scores(in_1080p(work, OPEN_VIEWS, "1050k"), False))


def zoomed(video, path):
    if not path.exists():
        box = Box(*map(float, video.with_suffix(".box").read_text().split(",")))
        corner = np.clip(np.reshape(box, (2, 2)).mean(axis=0) - 0.5 / ZOOM, 0, 1 - 1 / ZOOM)
        left, top = (corner * ZOOM * (1920, 1080)).astype(int)
        size = round(1920 * ZOOM), round(1080 * ZOOM)
        enlarged = (cv2.resize(frame.picture, size, interpolation=cv2.INTER_CUBIC) for frame in Video(video).frames(5))
        pictures = (picture[top : top + 1080, left : left + 1920].copy() for picture in enlarged)
        rig.as_camera(path.with_suffix(".part.mp4"), pictures, 5, b="1M").rename(path)
    return path


def large(shared, work):
    """Most are then just large enough to go without the loop filter."""
    examples = [each for family in OPEN_VIEWS for each in scenes(work, family)]
    clips = [(zoomed(each.video, work / f"{each.name}-zoomed.mp4"), each.truth) for each in examples]
    compare("Rendered, with large machines in 1080p", clips)


if __name__ == "__main__":
    run_sections(__doc__, real, lean, slow, small, medium, large)
