"""The manual's commands and names are the product's."""

import json
import re
import shlex
from pathlib import Path

import pytest
from support import SMALL, serving, siteplume

import siteplume as package
from siteplume.datasets.scenes.scene import Scene
from siteplume.emissions_bridge.measured import catalogue
from siteplume.site.site_file import read_site

ROOT = Path(__file__).parents[1]


def test_the_how_to_runs(tmp_path, page):
    for seed, name in enumerate(("site/monday.mp4", "check/tuesday.mp4"), 5003):
        Scene(seed, 24, SMALL).save(tmp_path / name)
        (tmp_path / name).with_suffix(".csv").unlink()
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/how-to.md").read_text("utf-8"), re.DOTALL)
    for line in "".join(blocks).splitlines():
        _, *arguments = shlex.split(line)
        if arguments[0] == "label":
            with serving(tmp_path / arguments[1]) as url:
                page.goto(url)
                page.locator("#clock", has_text="frame 0").wait_for()
                for _ in range(20):
                    page.keyboard.press("Enter")
                page.locator("#progress", has_text="100% confirmed").wait_for()
                page.locator("#status.saved").wait_for()
        else:
            run = siteplume(*arguments, cwd=tmp_path)
            assert run.returncode == 0, run.stderr
    paper = json.loads((tmp_path / "paper/evaluation.json").read_text())
    assert [video["name"] for video in paper["videos"]] == ["check/tuesday.mp4", "site/monday.mp4"]
    assert paper["accuracy"] > paper["majority_baseline"]
    assert [video["name"] for video in paper["base_model"]["videos"]] == ["check/tuesday.mp4", "site/monday.mp4"]
    assert (paper["base_model"]["accuracy"], paper["intervals_95"]) == (pytest.approx(1, abs=0.02), {})
    assert list(paper["by_label_origin"]) == ["accepted"]
    assert "Before and after training" in (tmp_path / "paper/evaluation.html").read_text("utf-8")
    assert (tmp_path / "after/evaluation.html").exists()


def test_public_names_and_machines_are_listed():
    assert all(f"`{name}" in (ROOT / "docs/api.md").read_text("utf-8") for name in package.__all__)
    assert all(f"`{name}`" in (ROOT / "docs/rates.md").read_text("utf-8") for name in catalogue())


def test_the_example_site_reads():
    assert [t.rates.name for t in read_site(ROOT / "examples/site.toml").job_for(Path("a.mp4")).targets] == [
        "excavator-164hp",
        "rates",
    ]


def test_the_manuals_plan_and_the_examples_run(tmp_path):
    text = "\n".join(re.findall(r"```toml\n(.*?)```", (ROOT / "docs/planning.md").read_text("utf-8"), re.DOTALL))
    (tmp_path / "plan.toml").write_text(text)
    for plan in (tmp_path / "plan.toml", ROOT / "examples/plans/bucket-by-bucket.toml"):
        figures = json.loads(siteplume("plan", plan, "--runs", 2, "--json").stdout)
        (warning,) = figures["warnings"]
        assert ("excavator: These rates burn 4.1 L" in warning, figures["per_m3"]["co2_g"]["mean"] > 0) == (True, True)


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], f"{page.name}: {anchor}"
