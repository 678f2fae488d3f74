"""The walkthroughs' commands, run as they are printed."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import pytest
from commands import run
from rig import PASSWORD, HttpCamera, Monitor
from support import FPS, film, need, serving, until

from siteplume.timeline import RUNNING

ROOT = Path(__file__).parents[1]


def printed(name, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / name).read_text("utf-8"), re.DOTALL))


def commands_of(name):
    return [shlex.split(line) for line in printed(name, "sh").splitlines()]


def follow(command, folder):
    assert command[0] == "siteplume"
    done = run(*command[1:], cwd=folder)
    assert done.exit_code == 0, done.stderr
    return done.stdout


def read(path):
    return json.loads(path.read_text("utf-8"))


def test_a_months_report(pictures, tmp_path):
    (tmp_path / "site.toml").write_text(printed("monthly-report.md", "toml"), "utf-8")
    (tmp_path / "recordings").mkdir()
    film(tmp_path / "recordings/north_2026-03-02_07-30-00.mp4", pictures[: 12 * FPS])
    *_, detected = [follow(command, tmp_path) for command in commands_of("monthly-report.md")]

    assert "excavator" in detected
    (machine,) = read(tmp_path / "siteplume-report/result.json")["machines"]
    working_s = 22 * 10.5 * 3600  # in March 2026
    assert machine["coverage"] == pytest.approx(12 / working_s, rel=0.1)
    assert machine["fuel_cost"] == pytest.approx(1.45 * machine["totals"]["fuel_l"], rel=0.01)
    assert "Riverside, phase 2" in (tmp_path / "siteplume-report/report.html").read_text("utf-8")
    assert (tmp_path / "siteplume-report/report.xlsx").exists()


def test_a_first_camera(pictures, page, tmp_path, monkeypatch):
    need("fastapi", "live")
    install, setup, (_, variable), check, monitor, report = commands_of("first-camera.md")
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
        follow(check, tmp_path)
        assert (tmp_path / "siteplume-check/north.jpg").exists()
        assert monitor[1:-1] == ["monitor"]
        with Monitor(tmp_path / monitor[-1]) as running:
            until(lambda: json.loads(running.fetch("api/report")[1]).get("totals", {}).get("co2_g"))
            follow(report, tmp_path)

    (machine,) = read(tmp_path / "siteplume-report/result.json")["machines"]
    assert (machine["name"], machine["totals"]["co2_g"] > 0) == ("EX-1", True)


def keys_for(timeline, seconds):
    """That label the start of a video from nothing, a second at a time."""
    for second in range(seconds):
        yield from ("s", str(RUNNING.index(timeline.at(second + 0.5)) + 1), "Shift+ArrowRight")


def test_label_and_evaluate(scene, pictures, page, tmp_path):
    videos = {"check/tuesday.mp4": pictures[: 16 * FPS], "train/monday.mp4": pictures[16 * FPS : 32 * FPS]}
    for name, frames in videos.items():
        (path := tmp_path / "labels" / name).parent.mkdir(parents=True)
        film(path, frames)
    for command in commands_of("label-and-evaluate.md"):
        if command[1] != "label":
            follow(command, tmp_path)
            continue
        with serving(tmp_path / command[2], *command[3:]) as url:
            page.goto(url)
            page.locator("#clock", has_text="frame 0").wait_for()
            for key in keys_for(scene.timeline, 16) if "--blind" in command else ["Enter"] * 20:
                page.keyboard.press(key)
            page.locator("#progress", has_text="100%").wait_for()
            page.locator("#status.saved").wait_for()

    before, after, paper = (read(tmp_path / out / "evaluation.json") for out in ("before", "after", "paper"))
    for scores in (before, after):
        assert list(scores["by_label_origin"]) == ["blind"]
        assert not scores["videos"][0]["is_trained_on"]
        assert scores["accuracy"] > scores["majority_baseline"]
    for scores in (paper, paper["base_model"]):
        assert [video["name"] for video in scores["videos"]] == list(videos)
        assert scores["accuracy"] > scores["majority_baseline"]
    assert paper["base_model"]["by_label_origin"]["accepted"]["accuracy"] == pytest.approx(1, abs=0.02)
    assert paper["intervals_95"] == {}
    is_same = paper["videos"] == paper["base_model"]["videos"]
    assert is_same == any("did not clearly help in 2 of 2 folds" in warning for warning in paper["warnings"])
    assert "Before and after training" in (tmp_path / "paper/evaluation.html").read_text("utf-8")
