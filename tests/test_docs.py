"""The manual's examples, links and names are the product's."""

import json
import re
from pathlib import Path

from support import siteplume

import siteplume as package
from siteplume.emissions_bridge.measured import catalogue
from siteplume.site.site_file import read_site

ROOT = Path(__file__).parents[1]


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
    own, example = (
        json.loads(siteplume("plan", plan, "--runs", 2, "--json").stdout)
        for plan in (tmp_path / "plan.toml", ROOT / "examples/plans/bucket-by-bucket.toml")
    )
    assert own["warnings"] == []
    assert any("excavator: These rates burn 4.1 L" in warning for warning in example["warnings"])
    assert all(figures["per_m3"]["co2_g"]["mean"] > 0 for figures in (own, example))


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
                assert anchor in anchors, f"{page.name}: {anchor}"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text("utf-8")))
    assert listed == {page.name for page in ROOT.glob("docs/*.md")}
