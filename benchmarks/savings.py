"""Print what the savings of docs/speed.md cost in accuracy: `python benchmarks/savings.py SHARED WORK [SECTION...]`.

Without them, every frame that a tick needs is decoded in full, followed and observed.
"""

from dataclasses import replace

from accuracy import mine, scenes, scored
from footage import HELD_S, mostly_still
from measuring import recoded, rig, run_sections, table

from siteplume import Segment, Timeline, pipeline
from siteplume.classifiers.model import choose_model
from siteplume.datasets.scenes.scene import FIXED, Scene
from siteplume.evaluation.scorecard import Case
from siteplume.site.job import View
from siteplume.video.reader import Video

SLOW = replace(FIXED, pace=(1, 2.2), bustle=(0, 0.3), textures=100)


def timeline(path, truth, is_thrifty):
    model = choose_model(None, None)
    if not is_thrifty:
        model = replace(model, observer=replace(model.observer, recipe=model.recipe.model_copy(update={"stride": 1})))
    logs = pipeline.read(Video(path), View(is_thrifty=is_thrifty), model).logs.values()
    return Timeline(max(logs, key=lambda log: log.prominence()).segments if logs else [], truth.duration_s)


def compare(name, clips):
    without, thrifty = (
        scored(*(Case(path.name, timeline(path, truth, saves), truth) for path, truth in clips))
        for saves in (False, True)
    )
    co2 = thrifty["emission_ratio"]["co2_g"] / without["emission_ratio"]["co2_g"] - 1
    row = name, without["accuracy"], thrifty["accuracy"], f"{co2:+.2%}"
    table(("Video", "Five activities without", "With", "Change in CO2"), [row])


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


def in_1080p(work, *families):
    return [
        (recoded(each.video, work / f"{each.name}-1080p.mp4", (1920, 1080), 5, b="1M"), each.truth)
        for family in families
        for each in scenes(work, family)
    ]


def small(shared, work):
    compare("Rendered, with small machines in 1080p", in_1080p(work, "small"))


def larger(shared, work):
    """Most are just large enough to go without the loop filter."""
    compare("Rendered, with larger machines in 1080p", in_1080p(work, "low", "raised", "high"))


if __name__ == "__main__":
    run_sections(__doc__, real, lean, slow, small, larger)
