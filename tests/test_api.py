"""The Python functions give what the commands give, and the manual's examples run."""

import json
import re
import shutil
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import pytest
from commands import figures
from support import timeline

import siteplume
from siteplume import SiteplumeError

ROOT = Path(__file__).parents[1]
V1 = ROOT / "tests/stored/v1"

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """The folder in which the examples of docs/api.md have run, and the names that they left."""
    folder, names = tmp_path_factory.mktemp("api"), {}
    (folder / "labelled").mkdir()
    for stem in ("north", "labelled/monday"):
        for suffix in (".mp4", ".csv"):
            shutil.copy(V1 / f"scene{suffix}", folder / f"{stem}{suffix}")
    with chdir(folder):
        for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text("utf-8"), re.DOTALL):
            exec(block, names)
    return folder, names


def test_the_functions_give_the_figures_of_the_commands(examples):
    folder, names = examples
    assert names["scores"]["accuracy"] > names["scores"]["majority_baseline"]
    by_command = figures("evaluate", "north.json", "north.csv", cwd=folder)
    assert all(names["scores"][key] == by_command[key] for key in ("accuracy", "confusion_s", "emission_ratio"))
    assert names["found"] == figures("detect", "north.mp4", cwd=folder) | {"picture": None}
    assert (folder / names["trained"]["model"]).is_file()


def test_a_result_comes_back_as_it_was_saved(examples):
    folder, names = examples
    result, again = names["result"], siteplume.load_result(folder / "north.json")
    assert json.loads((folder / "north.json").read_text()) == result.to_dict()
    assert again.to_records("machine") == [pytest.approx(row) for row in result.to_records("machine")]
    for key in ("segments", "doubtful"):
        assert again.machines[0].to_dict()[key] == result.machines[0].to_dict()[key]
    with pytest.raises(SiteplumeError, match="keep_frames=True"):
        again.to_records("frame")


def test_rows_agree_with_the_timeline_and_the_totals(examples):
    result = examples[1]["result"]
    machine, frames = result.machines[0], result.to_records("frame")
    assert sum(row["co2_g"] for row in result.to_records()) == pytest.approx(result.totals["co2_g"])
    assert len(frames) == round(5 * (result.duration_s - machine.seconds["unobserved"])) > 100
    for row in frames:
        scores = {key.removeprefix("score_"): value for key, value in row.items() if key.startswith("score_")}
        assert max(scores, key=scores.get) == row["activity"] == machine.timeline.at(row["time_s"] + 0.1)
        assert sum(scores.values()) == pytest.approx(1, abs=1e-3)
        assert 0 <= row["x0"] < row["x1"] <= 1


def test_a_notebook_shows_users_text_as_text(examples, page):
    text, result = '<img src=x onerror="boom()">', siteplume.load_result(examples[0] / "north.json")
    machine = result.machines[0]
    machine.name = machine.rates_source = text
    machine.timeline, machine.seconds = timeline((text, 5)), {text: 5.0}
    page.set_content(replace(result, source=text, warnings=[text])._repr_html_())
    assert (page.locator("img").count(), page.inner_text("body").count(text)) == (0, 4)


def test_a_timeline_is_indexed_by_segment_and_cut_by_time():
    line = timeline(("digging", 4), ("swinging", 2), ("dumping", 4))
    assert (line[-1].activity, line[1:]) == ("dumping", line.segments[1:])
    assert line.between(3, 5) == timeline(("unobserved", 3), ("digging", 1), ("swinging", 1), ("unobserved", 5))
    with pytest.raises(TypeError, match="for seconds"):
        line[2.5]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: siteplume.train("set", "out", bsae="bundled"), "bsae: unknown key.*base"),
        (lambda: siteplume.evaluate(dataset="set", folds=1), "folds: must be"),
        (lambda: siteplume.evaluate(truth=V1 / "scene.csv"), "give either"),
        (lambda: siteplume.evaluate(timeline(("idling", 5)), timeline(("diging", 5))), r"^truth\.csv.*'diging'"),
        (lambda: siteplume.load_result(V1 / "scene.csv"), "not a result"),
        (lambda: siteplume.save_labels(timeline(("idling", 5)), "a.labels.json"), "saved as CSV"),
        (lambda: siteplume.detect("absent.jpg"), "no such file"),
    ],
)
def test_bad_arguments_get_one_line(call, message):
    with pytest.raises(SiteplumeError, match=message):
        call()
