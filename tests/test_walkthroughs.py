"""The walkthroughs' commands, run as they are printed."""

import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from rig import PASSWORD, HttpCamera, Monitor
from support import SMALL, film, need, serving, siteplume, until

from siteplume.datasets.scenes.scene import Scene
from siteplume.timeline import RUNNING

ROOT = Path(__file__).parents[1]


def printed(name, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / name).read_text("utf-8"), re.DOTALL))


def commands(name):
    return [shlex.split(line) for line in printed(name, "sh").splitlines()]


def run(command, folder):
    assert command[0] == "siteplume"
    done = siteplume(*command[1:], cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout


def read(path):
    return json.loads(path.read_text("utf-8"))


def test_a_months_report(video, scene, tmp_path):
    (tmp_path / "site.toml").write_text(printed("monthly-report.md", "toml"), "utf-8")
    (tmp_path / "recordings").mkdir()
    shutil.copy(video, tmp_path / "recordings/north_2026-03-02_07-30-00.mp4")
    *_, detected = [run(command, tmp_path) for command in commands("monthly-report.md")]

    assert "excavator" in detected
    (machine,) = read(tmp_path / "siteplume-report/result.json")["machines"]
    working_s = 22 * 10.5 * 3600  # in March 2026
    assert machine["coverage"] == pytest.approx(scene.timeline.duration_s / working_s, rel=0.1)
    assert machine["fuel_cost"] == pytest.approx(1.45 * machine["totals"]["fuel_l"], rel=0.01)
    assert "Riverside, phase 2" in (tmp_path / "siteplume-report/report.html").read_text("utf-8")
    assert (tmp_path / "siteplume-report/report.xlsx").exists()


def test_a_first_camera(pictures, page, tmp_path, monkeypatch):
    need("fastapi", "live")
    install, setup, (_, variable), check, monitor, report = commands("first-camera.md")
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    assert install[-1].strip(".[]") in extras

    with HttpCamera(film(tmp_path / "a.mp4", pictures)) as camera:
        with serving(tmp_path / setup[2], *setup[3:], verb=setup[1]) as url:
            page.goto(url)
            page.get_by_label("Camera's name").fill("north")
            page.get_by_label("Address or recording").fill(camera.url("mjpeg"))
            page.get_by_role("button", name="Look").click()
            page.get_by_text("view is good enough").wait_for()
            for label, typed in {"Name": "EX-1", "Power, kW": "122", "Year built": "2015"}.items():
                page.get_by_label(label, exact=True).fill(typed)
            page.get_by_role("button", name="Save").click()
            page.locator("#status", has_text="Saved").wait_for()
        monkeypatch.setenv(variable.partition("=")[0], PASSWORD)
        run(check, tmp_path)
        assert (tmp_path / "siteplume-check/north.jpg").exists()
        assert monitor[1:-1] == ["monitor"]
        with Monitor(tmp_path / monitor[-1]) as running:
            until(lambda: json.loads(running.fetch("api/report")[1]).get("totals", {}).get("co2_g"))
            run(report, tmp_path)

    (machine,) = read(tmp_path / "siteplume-report/result.json")["machines"]
    assert (machine["name"], machine["totals"]["co2_g"] > 0) == ("EX-1", True)


def keys_for(timeline):
    """That label a video from nothing, to the nearest second."""
    for segment in timeline:
        yield str(RUNNING.index(segment.activity) + 1)
        yield from ["Shift+ArrowRight"] * (round(segment.end_s) - round(segment.start_s))
        yield from "s" * (segment != timeline[-1])


def test_label_and_evaluate(page, tmp_path):
    scenes = {"site/monday.mp4": Scene(5003, 24, SMALL), "check/tuesday.mp4": Scene(5004, 24, SMALL)}
    for name, scene in scenes.items():
        scene.save(tmp_path / name)
        (tmp_path / name).with_suffix(".csv").unlink()
    for command in commands("label-and-evaluate.md"):
        if command[1] != "label":
            run(command, tmp_path)
            continue
        with serving(tmp_path / command[2], *command[3:]) as url:
            page.goto(url)
            page.locator("#clock", has_text="frame 0").wait_for()
            for key in keys_for(scenes[command[2]].timeline) if "--blind" in command else ["Enter"] * 20:
                page.keyboard.press(key)
            page.locator("#progress", has_text="100% confirmed").wait_for()
            page.locator("#status.saved").wait_for()

    before, after, paper = (read(tmp_path / out / "evaluation.json") for out in ("before", "after", "paper"))
    for scores in (before, after):
        assert list(scores["by_label_origin"]) == ["blind"]
        assert not scores["videos"][0]["is_trained_on"]
        assert scores["accuracy"] > scores["majority_baseline"]
    for scores in (paper, paper["base_model"]):
        assert [video["name"] for video in scores["videos"]] == sorted(scenes)
        assert scores["accuracy"] > scores["majority_baseline"]
    assert paper["base_model"]["by_label_origin"]["accepted"]["accuracy"] == pytest.approx(1, abs=0.02)
    assert paper["intervals_95"] == {}
    assert "Before and after training" in (tmp_path / "paper/evaluation.html").read_text("utf-8")
