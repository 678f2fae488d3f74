"""Labels of several machines, each of its own kind."""

import json

import pytest
from support import timeline

from siteplume import SiteplumeError
from siteplume.datasets.collection import load_collection
from siteplume.datasets.labels import LabelOptions
from siteplume.emissions_bridge.sources import choose_rates
from siteplume.evaluation.scorecard import Scorecard, read_cases
from siteplume.site.kinds import Kind, typical_rates


def write(path, **machines):
    listed = [
        {
            "name": name,
            "kind": kind,
            "segments": [
                {"start_s": s.start_s, "end_s": s.end_s, "activity": s.activity, "confirmed": True}
                for s in timeline(*pieces)
            ],
        }
        for name, (kind, *pieces) in machines.items()
    ]
    path.write_text(json.dumps({"format_version": 1, "source": "a.mp4", "duration_s": 10, "machines": listed}))
    return path


def test_each_machine_is_scored_against_its_own_kind_at_its_own_rates(tmp_path):
    said = write(tmp_path / "said.json", a=("truck", ("hauling", 10)), b=("excavator", ("digging", 10)))
    true = write(tmp_path / "true.json", x=("excavator", ("digging", 10)), y=("truck", ("hauling", 5), ("idling", 5)))
    cases, _ = read_cases(said, true, LabelOptions(), None)
    rates, truck = choose_rates("cat-320cl"), typical_rates(Kind.TRUCK)
    figures = Scorecard("", "", cases, rates, 0, []).to_dict()
    assert {kind: own["accuracy"] for kind, own in figures["by_kind"].items()} == {"excavator": 1, "truck": 0.5}
    dug_g = rates.emitted({"digging": 10})["co2_g"]
    said_g, true_g = (dug_g + truck.emitted(s)["co2_g"] for s in ({"hauling": 10}, {"hauling": 5, "idling": 5}))
    assert figures["emission_ratio"]["co2_g"] == pytest.approx(said_g / true_g)
    assert set(truck.warnings) & set(figures["warnings"])


def test_a_kind_comes_from_the_file_the_track_or_the_flag(tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.mp4").write_bytes(b"video")
    write(tmp_path / "a.labels.json", one=("loader", ("digging", 10)))
    (tmp_path / "b.csv").write_text("machine,start_s,end_s,activity\nTipper 2,0,10,hauling\n")
    (tmp_path / "c.csv").write_text("start_s,end_s,activity\n0,10,digging\n")
    examples = load_collection(tmp_path, LabelOptions(), kind=Kind.OTHER).examples
    assert [example.kind for example in examples] == ["loader", "truck", "other"]
    with pytest.raises(SiteplumeError, match="a truck is labelled as digging"):
        load_collection(tmp_path, LabelOptions(), kind=Kind.TRUCK)
