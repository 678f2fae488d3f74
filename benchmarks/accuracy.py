"""Print the tables of docs/accuracy.md: `python benchmarks/accuracy.py SHARED WORK [SECTION...]`.

SHARED holds `footage/`, `photos/` and `ut-interaction/`. WORK keeps rendered scenes and features between runs.
"""

import json
import subprocess
import sys
from dataclasses import replace
from functools import cache
from itertools import chain

import detection
import footage
import nesting
import numpy as np
import travel
from measuring import run_sections, table

from siteplume import MachineResult, Timeline, analyze
from siteplume.bundled import build
from siteplume.bundled.photos import read_photos
from siteplume.bundled.rendering import rendered_scenes
from siteplume.classifiers import training
from siteplume.classifiers.adaptation import adapt
from siteplume.classifiers.model import choose_model
from siteplume.classifiers.recognition import Recogniser
from siteplume.classifiers.study import prepare
from siteplume.datasets.collection import Example, load_collection
from siteplume.datasets.labels import LabelOptions, read_labels
from siteplume.datasets.recordings import record_all
from siteplume.datasets.scenes.scene import FAMILIES
from siteplume.emissions_bridge.sources import choose_rates
from siteplume.evaluation.cross_validation import predict
from siteplume.evaluation.scorecard import Case, Scorecard
from siteplume.features.observation import Observation
from siteplume.features.recipe import METHODS
from siteplume.features.windowing import row_length
from siteplume.site.job import Target
from siteplume.timeline import DOUBT_BELOW, between, without

SCENES, SCENE_S, SPLIT_S = 6, 60, 49.5  # in each family
ADAPT_S, GUARD_S = 25, 3  # windows look this far past their labels, so those seconds are not scored
ABLATION_SEEDS = range(120)  # a third of the bundled model's scenes
SEQUENCE = r"^\d+_(\d+)_"  # in the name of a clip of UT-Interaction
COLUMNS = ("Five activities", "Idling or working", "F1@50", "CO2 ÷ true", "Dumps, found of true")


def scored(*cases, clips=False):
    return Scorecard("", "", list(cases), choose_rates("cat-320cl"), 0, [], clips=clips).to_dict()


def interval(m):
    return "{:.1%} to {:.1%}".format(*m["intervals_95"]["accuracy"])


def cells(m):
    dumps = f"{m['cycles']['predicted']} of {m['cycles']['true']}"
    return (
        m["accuracy"],
        m["idle_working_accuracy"],
        f"{m['segment_f1']['50']:.2f}",
        m["emission_ratio"]["co2_g"],
        dumps,
    )


def command(*arguments):
    run = subprocess.run(
        [sys.executable, "-m", "siteplume", *map(str, arguments), "--json"], stdout=subprocess.PIPE, check=True
    )
    return json.loads(run.stdout)


def mine(shared):
    video = shared / "footage/mine-loading.mp4"
    return Example("mine", video, read_labels(video.with_suffix(".csv")).timeline, footage.BOXES[video.stem])


def observer_for(recipe):
    return replace(choose_model(None, None).observer, recipe=recipe)


def recorded(examples, recipe, work):
    return record_all(examples, observer_for(recipe), work / "features")


def scenes(work, family):
    first = 10_000 + 100 * list(FAMILIES).index(family)
    return rendered_scenes(work, range(first, first + SCENES), SCENE_S, family)


def all_scenes(work):
    return [example for family in FAMILIES for example in scenes(work, family)]


def photos(shared, work):
    table(detection.HEADER, (detection.row(shared / "photos" / name) for name in ("site-camera", "check")))


def phantoms(shared, work):
    empty = [
        folder / photo.name
        for folder in (shared / "photos/check", shared / "photos/site-camera")
        for photo in read_photos(folder)
        if not len(photo.boxes)
    ]
    sets = {
        "Clips of people": sorted(shared.glob("ut-interaction/*/*.avi")),
        "Photographs with no machine, held for a minute": [footage.held_still(path, work, fps=5) for path in empty],
        "`dozer.mp4`": [shared / "footage/dozer.mp4"],
        "`loader-and-truck.mp4`": [shared / "footage/loader-and-truck.mp4"],
    }

    def row(name, paths):
        results = [analyze(path, "cat-320cl") for path in paths]
        counted = [r.duration_s - r.machines[0].seconds["unobserved"] for r in results]
        said = results[0].warnings[-1].split(": ", 1)[1].split(", so")[0] if len(results) == 1 else ""
        return name, f"{sum(s > 0.01 for s in counted)} of {len(paths)}", f"{sum(counted):.0f} s", said

    table(("With no excavator", "Videos counted", "Time counted", "It says"), (row(*item) for item in sets.items()))


def real(shared, work):
    clip = mine(shared)
    runs = {"`mine-loading.mp4`": (clip.video, None, clip.truth), "with its box": (clip.video, clip.box, clip.truth)}
    runs |= {name: (footage.variant(clip.video, name, work), None, clip.truth) for name in footage.VARIANTS}
    for path in (shared / "footage/truck-loading.mp4", shared / "footage/from-above.mp4"):
        runs[f"`{path.name}`"] = path, None, read_labels(path.with_suffix(".csv")).timeline
    cases = (
        Case(name, analyze(path, box=box).machines[0].timeline, truth) for name, (path, box, truth) in runs.items()
    )
    table(("Video", *COLUMNS), ((case.name, *cells(scored(case))) for case in cases))

    def shares(path, box):
        result = analyze(path, box=box)
        return ", ".join(f"{a} {s / result.duration_s:.0%}" for a, s in result.machines[0].seconds.items() if s)

    clips = {
        f"`{name}.mp4`": (shared / f"footage/{name}.mp4", footage.BOXES[name])
        for name in ("demolition", "mini-travelling")
    }
    for name in ("mine-loading", "demolition"):
        clips[f"a frame of `{name}.mp4`, held still"] = (
            footage.held_still(shared / f"footage/{name}.mp4", work),
            footage.BOXES[name],
        )
    table(
        ("Video", "With its box", "With no box"),
        ((name, shares(path, box), shares(path, None)) for name, (path, box) in clips.items()),
    )


def rendered(shared, work):
    model = choose_model(None, None)
    cases = {f: [predict(model, r) for r in recorded(scenes(work, f), model.recipe, work)] for f in FAMILIES}
    scores = {name: scored(*each) for name, each in (cases | {"all": list(chain(*cases.values()))}).items()}
    rows = ((name, *cells(m), interval(m)) for name, m in scores.items())
    table(("Family", *COLUMNS, "Five activities, 95% interval"), rows)


def directions(shared, work):
    table(("Travel found, with the camera at", *(f"{m} m" for m in travel.CAMERAS_M)), travel.rows(work))


def calibration(shared, work):
    model, rows = choose_model(None, None), []
    for name, examples in {"rendered": all_scenes(work), "`mine-loading.mp4`": [mine(shared)]}.items():
        frames = []
        for recording in recorded(examples, model.recipe, work):
            recogniser, truth = Recogniser(model), recording.truth
            decided = [
                s for item in recording.observations.items() for s in recogniser.push(*item)
            ] + recogniser.finish()
            frames += [(s.confidence, truth.at(s.start_s + s.duration_s / 2) == s.activity) for s in decided]
        confidence, right = np.array(frames).T
        bins = (confidence * 10).astype(int).clip(0, 9)
        error = float(np.abs(np.bincount(bins, confidence - right)).sum() / len(right))
        bands = [confidence < DOUBT_BELOW, (confidence >= DOUBT_BELOW) & (confidence < 0.95), confidence >= 0.95]
        rows.append((name, error, *(f"{right[b].mean():.0%} right, of {b.mean():.0%} of the time" for b in bands)))
    table(
        (
            "Video",
            "Expected calibration error",
            f"Confidence below {DOUBT_BELOW}",
            f"{DOUBT_BELOW} to 0.95",
            "Above 0.95",
        ),
        rows,
    )


def intervals(shared, work):
    """With exact rates, how often a scene's 90% interval holds the CO2 of its true labels."""
    model, exact, held = choose_model(None, None), replace(choose_rates("cat-320cl"), doubts=()), []
    for recording in recorded(all_scenes(work), model.recipe, work):
        found = MachineResult(Target("", exact), predict(model, recording).predicted).to_dict()["intervals_90"]["co2_g"]
        held.append(found["low"] <= exact.emitted(recording.truth.seconds())["co2_g"] <= found["high"])
    print(f"The interval holds the truth in {sum(held)} of {len(held)} rendered scenes.")


def ablation(shared, work):
    classic, default = METHODS["classic"].model_copy(update={"detects": False}), METHODS["default"]
    plain = {"joints": False, "kinematics": False, "decoder": "window"}
    steps = {
        "`classic`": classic,
        "+ direction of motion, place, mirroring": classic.model_copy(update={"directed": True}),
        "+ steadying, and only the machine's pixels": default.model_copy(update=plain | {"scales": default.scales[:1]}),
        "+ a second time scale": default.model_copy(update=plain),
        "+ pose and motion of the parts": default.model_copy(update={"kinematics": False, "decoder": "window"}),
        "+ duration and order priors": default.model_copy(update={"kinematics": False}),
        "+ kinematics and the encoder, which saw all the scenes (`default`)": default,
    }

    def reduced(examples, recipe):
        """The steps that follow the machine share the default's observations, less what they do not use."""
        for r in recorded(examples, default if recipe.follow else recipe, work):
            seen = {
                t: Observation(o.descriptors[: len(recipe.scales)], o.joints[: row_length(recipe) - recipe.vocabulary])
                for t, o in r.observations.items()
            }
            yield replace(r, observations=seen)

    @cache
    def fitted(recipe):
        examples = build.framed_for(recipe, rendered_scenes(work, ABLATION_SEEDS, build.SCENE_S))
        return training.fit(list(reduced(examples, recipe)), observer_for(recipe), "")

    def row(name, recipe):
        model = replace(fitted(recipe.model_copy(update={"decoder": "window"})), observer=observer_for(recipe))
        sets = (all_scenes(work), [mine(shared)])
        scores = [scored(*(predict(model, r) for r in reduced(examples, recipe))) for examples in sets]
        return name, *(cell for m in scores for cell in cells(m)[:2])

    table(
        ("Method", "Rendered: five", "idling or working", "`mine-loading.mp4`: five", "idling or working"),
        (row(*step) for step in steps.items()),
    )


def rest_of(clip):
    """The last training windows look 3 s ahead, so those seconds are left out of the score too."""
    return Timeline(between(clip.truth, SPLIT_S + GUARD_S, clip.truth.duration_s))


def adaptation(shared, work):
    """On each 25 s of a real clip, cut and encoded again as a user would; and of one rendered scene in each family."""
    clip, base = mine(shared), choose_model(None, None)
    examples = [replace(clip, box=None), *(scenes(work, family)[0] for family in FAMILIES)]

    def trial(whole, from_s):
        example, to_s = whole.example, from_s + ADAPT_S
        truth = Timeline(between(example.truth, from_s, to_s, from_s))
        piece = replace(example, video=footage.cut(example.video, from_s, to_s, work), truth=truth)
        (seen,) = recorded([piece], base.recipe, work)
        if not seen.observations:  # train refuses a video in which it finds no machine
            return False, 0.0
        outcome = adapt(base, [seen], "")
        rest = Timeline(without(example.truth, [(max(from_s - GUARD_S, 0), to_s + GUARD_S)]))
        before, after = (scored(Case("", predict(m, whole).predicted, rest))["accuracy"] for m in (base, outcome.model))
        return outcome.helped, 100 * (after - before)

    real_clip, *renders = recorded(examples, base.recipe, work)
    trials = {
        "`mine-loading.mp4`": [trial(real_clip, from_s) for from_s in (*range(0, 50, 5), SPLIT_S)],
        "rendered": [trial(whole, 0) for whole in renders],
    }
    rows = (
        (
            name,
            f"{sum(h for h, _ in each)} of {len(each)}",
            f"{min(g for _, g in each):+.1f} to {max(g for _, g in each):+.1f}",
        )
        for name, each in trials.items()
    )
    table(("Adapted on 25 s of", "Pieces that changed the model", "Points gained on the rest"), rows)


def people(shared, work):
    arguments = (
        "evaluate",
        "--dataset",
        shared / "ut-interaction",
        "--group-pattern",
        SEQUENCE,
        "--cache",
        work / "features",
    )
    scores = ((method, command(*arguments, "--method", method)) for method in METHODS)
    rows = ((f"`{method}`", m["clip_accuracy"], m["accuracy"], interval(m)) for method, m in scores)
    table(("Method", "Clips right", "By time", "95% interval"), rows)


def nested(shared, work):
    collection = load_collection(shared / "ut-interaction", LabelOptions(), None, SEQUENCE)
    study = prepare(collection, choose_model(None, None).observer, cache_dir=work / "features")
    usual = {name: getattr(study.observer.recipe, name) for name in nesting.DESIGNS[0]}

    def row(name, cases, chosen):
        m = scored(*cases, clips=True)
        return name, m["clip_accuracy"], m["accuracy"], interval(m), f"{chosen.count(usual)} of {len(chosen)}"

    header = ("Each fold chooses by", "Clips right", "By time", "95% interval", "Folds that chose `default`")
    table(header, (row(*outcome) for outcome in nesting.nested(study)))


if __name__ == "__main__":
    run_sections(
        __doc__,
        photos,
        phantoms,
        real,
        rendered,
        directions,
        calibration,
        intervals,
        ablation,
        adaptation,
        people,
        nested,
    )
