import json
import os
from dataclasses import replace

import numpy as np
import pytest
from support import score, siteplume

from siteplume import Segment, SiteplumeError, Timeline, analyze
from siteplume.classifiers import training
from siteplume.classifiers.adaptation import adapt
from siteplume.classifiers.model import choose_model
from siteplume.classifiers.study import prepare
from siteplume.datasets import recordings
from siteplume.datasets.collection import Example, load_collection
from siteplume.datasets.labels import LabelOptions, write_labels
from siteplume.evaluation.cross_validation import cross_validate, predict, split
from siteplume.timeline import between


def test_clips_of_any_classes_train_a_model_that_analyze_takes(clips, tmp_path):
    trained = siteplume("train", clips, "--out", tmp_path / "balls.model", "--json")
    assert json.loads(trained.stdout)["classes"] == ["falls", "rises", "rolls b"]
    found = analyze(clips / "falls/s0.mp4", model=tmp_path / "balls.model")
    assert [s.activity for s in found.machines[0].timeline] == ["falls"]
    assert found.machines[0].totals["co2_g"] is None
    assert "no emission rates" in found.warnings[-1]


def test_cross_validation_never_trains_on_what_it_scores(clips, monkeypatch):
    collection = load_collection(clips, LabelOptions(), pattern=r"s(\d)")
    study, trained_on, fit = prepare(collection, choose_model(None, None).observer), [], training.fit
    monkeypatch.setattr(
        training, "fit", lambda used, *a: trained_on.append({r.example.group for r in used}) or fit(used, *a)
    )
    cases, _ = cross_validate(study, split(collection, None), seed=0)
    assert trained_on == [set("0123") - {held_out} for held_out in "0123"]
    assert [case.predicted for case in cases] == [case.truth for case in cases]


def test_cached_features_are_reused_until_the_video_changes(clips, tmp_path, monkeypatch):
    example, observer = Example("a", clips / "falls/s1.mp4", "falls"), choose_model(None, "classic").observer
    first = recordings.record(example, observer, tmp_path)
    monkeypatch.setattr("siteplume.features.observer.observe", None)
    again = recordings.record(example, observer, tmp_path)
    assert all(
        np.array_equal(o.descriptors[0], again.observations[t].descriptors[0]) for t, o in first.observations.items()
    )
    os.utime(example.video, (0, 0))
    with pytest.raises(TypeError, match="not callable"):
        recordings.record(example, observer, tmp_path)


def test_adapting_learns_a_sites_own_convention_and_keeps_what_the_labels_lack(scene, video):
    base = choose_model(None, None)
    recording = recordings.record(Example("a", video, scene.timeline, scene.box), base.observer)

    def adapted(segments):
        return training.adapt(
            base, [replace(recording, example=replace(recording.example, truth=Timeline(segments)))], "x"
        )

    # This site calls digging hauling, and labelled no idling.
    own = [replace(s, activity="hauling") if s.activity == "digging" else s for s in scene.timeline]
    m = score(predict(adapted(s for s in own if s.activity != "idling"), recording).predicted, Timeline(own))
    assert m["by_activity"]["hauling"]["recall"] > 0.8
    assert m["by_activity"]["idling"]["recall"] > 0.8
    with pytest.raises(SiteplumeError, match="no class 'breaking'"):
        adapted(replace(s, activity="breaking") for s in own)


def test_adapting_is_kept_only_where_held_out_labels_show_that_it_helps(scene, video):
    base = choose_model(None, None)
    recording = recordings.record(Example("a", video, scene.timeline, scene.box), base.observer)

    def outcome(segments):
        return adapt(base, [replace(recording, example=replace(recording.example, truth=Timeline(segments)))], "x")

    # A fault that runs all through the video is worth learning. One wrong label says nothing of the rest.
    swapped = {"digging": "swinging", "swinging": "digging"}
    own = Timeline(replace(s, activity=swapped.get(s.activity, s.activity)) for s in scene.timeline)
    learned = outcome(own)
    assert learned.helped
    assert learned.adapted_accuracy > learned.base_accuracy + 0.1
    assert score(predict(learned.model, recording).predicted, own)["accuracy"] > 0.85
    slip = outcome([Segment(0, 6, "hauling"), *between(scene.timeline, 6, 40)])
    assert (slip.helped, slip.model) == (False, base)


def test_train_says_when_adapting_has_not_helped(result, video, tmp_path):
    (tmp_path / "a.mp4").symlink_to(video)
    write_labels(tmp_path / "a.csv", Timeline(replace(s, confidence=None) for s in result.machines[0].timeline))
    run = siteplume("train", tmp_path, "--base", "bundled", "--out", tmp_path / "site.model", "--json")
    assert json.loads(run.stdout)["adaptation"]["helped"] is False
    assert "the base model is kept unchanged" in run.stderr
    assert choose_model(tmp_path / "site.model", None).digest() == choose_model(None, None).digest()
