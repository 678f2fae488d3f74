"""Whatever makes a score too good is said beside it."""

import json
import shutil
from pathlib import Path

import pytest
from commands import figures, run
from support import timeline

import siteplume
from siteplume import Segment, Timeline
from siteplume.datasets.annotation import read_annotation

V1 = Path(__file__).parents[1] / "stored/v1"
LEARNED = "The model learned from the video of"

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def page_file(path, began_with, labels, shown=()):
    def listed(line, **more):
        return [{"start_s": s.start_s, "end_s": s.end_s, "activity": s.activity} | more for s in line]

    sure = {"confidence": 0.9} if shown else {}
    machine = {"name": "EX-1", "segments": listed(labels, confirmed=True, **sure), "predictions_shown": listed(shown)}
    facts = {"format_version": 2, "source": "a.mp4", "began_with": began_with, "duration_s": labels.duration_s}
    path.write_text(json.dumps(facts | {"machines": [machine]}))
    return path


def test_accepted_predictions_are_scored_apart_and_stay_so_when_saved_again(tmp_path):
    said, true = timeline(("digging", 6), ("idling", 4)), timeline(("digging", 8), ("idling", 2))
    file = page_file(tmp_path / "a.labels.json", "prediction", true, said)
    siteplume.save_labels(labels := siteplume.load_labels(file), tmp_path / "a.csv")
    for truth in (file, labels, tmp_path / "a.csv"):
        with pytest.warns(UserWarning, match="80.0% of the labelled time is predictions that a person accepted"):
            origins = siteplume.evaluate(said, truth)["by_label_origin"]
        assert origins == {"corrected": {"scored_s": 2, "accuracy": 0}, "accepted": {"scored_s": 8, "accuracy": 1}}
    assert list(siteplume.evaluate(said, labels.between(6, 8))["by_label_origin"]) == ["corrected"]
    blind = siteplume.evaluate(said, page_file(file, "nothing", true), machine="cat-320cl")
    assert (list(blind["by_label_origin"]), blind["warnings"]) == (["blind"], [])


def test_a_persons_labels_of_unknown_origin_do_not_pass_for_a_prediction(tmp_path):
    segments = [{"start_s": 0, "end_s": 9, "activity": "digging", "confirmed": True, "confidence": 0.9}]
    facts = {"format_version": 1, "source": "a.mp4", "duration_s": 9, "machines": [{"name": "a", "segments": segments}]}
    (file := tmp_path / "a.labels.json").write_text(json.dumps(facts))
    scores = siteplume.evaluate(timeline(("digging", 9)), siteplume.load_labels(file))
    assert list(scores["by_label_origin"]) == ["unknown"]


def test_a_saved_prediction_does_not_pass_for_a_persons_labels():
    said = Timeline([Segment(2, 5, "digging", 0.9)])
    scores = siteplume.evaluate(said, said)
    assert list(scores["by_label_origin"]) == ["predicted"]
    assert "no ground truth" in scores["warnings"][0]


def test_version_1_files_say_what_they_cannot_know():
    scores = siteplume.evaluate(V1 / "result.json", V1 / "scene.labels.json")
    assert list(scores["by_label_origin"]) == ["unknown"]
    assert any("too old to say which of its labels" in text for text in scores["warnings"])
    assert read_annotation(V1 / "scene.labels.json").began_with is None


def test_a_model_knows_its_videos_under_any_name(clips, tmp_path):
    for name in ("Rises/s0", "Rises/s1", "falls/s0", "falls/s1"):
        (tmp_path / "set" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(clips / f"{name}.mp4", tmp_path / f"set/{name}.mp4")
    siteplume.train(tmp_path / "set", model := tmp_path / "a.model")
    (tmp_path / "set/falls/s0.mp4").rename(renamed := tmp_path / "set/falls/new.mp4")
    shutil.copy(clips / "falls/s2.mp4", tmp_path / "set/falls/s1.mp4")
    with pytest.warns(UserWarning, match=LEARNED):
        videos = siteplume.evaluate(dataset=tmp_path / "set", model=model)["videos"]
    assert [video["name"] for video in videos if not video["is_trained_on"]] == ["falls/s1.mp4"]

    (tmp_path / "true.csv").write_text("start_s,end_s,activity\n0,1,falls\n")
    run("analyze", renamed, "--model", model, "--out", "out", "--jobs", 1, cwd=tmp_path)
    for stored in ("result.json", "segments.csv"):
        assert LEARNED in figures("evaluate", f"out/new/{stored}", "true.csv", cwd=tmp_path)["warnings"][-1]
    for video, is_known in ((renamed, True), (clips / "falls/s2.mp4", False)):
        scores = siteplume.evaluate(siteplume.analyze(video, model=model), tmp_path / "true.csv")
        assert scores["videos"][0]["is_trained_on"] is is_known


def test_machines_of_one_video_give_no_interval(tmp_path):
    rows = "".join(f"truck {n},0,{n},hauling\ntruck {n},{n},9,idling\n" for n in range(1, 8))
    (tmp_path / "a.csv").write_text(f"machine,start_s,end_s,activity\n{rows}")
    scores = siteplume.evaluate(tmp_path / "a.csv", tmp_path / "a.csv")
    assert (len(scores["videos"]), scores["intervals_95"]) == (7, {})
