"""Files as released versions stored them. Never make these again: add a folder for each new version."""

from pathlib import Path

import pytest
from support import score

from siteplume import analyze
from siteplume.datasets.annotation import read_annotation
from siteplume.datasets.labels import read_labels
from siteplume.site import read_site

V1 = Path(__file__).with_name("stored") / "v1"


def test_a_stored_model_gives_the_result_that_it_gave():
    found = analyze(V1 / "scene.mp4", model=V1 / "site.model").machines[0].timeline
    assert len(found) > 4
    assert score(found, read_labels(V1 / "result.json").timeline)["accuracy"] > 0.95


def test_stored_results_and_labels_open():
    result, segments, plain, page = (
        read_labels(V1 / name).timeline.seconds()
        for name in ("result.json", "segments.csv", "scene.csv", "scene.labels.json")
    )
    assert (segments, page) == (pytest.approx(result), pytest.approx(plain))
    assert sum(result.values()) == sum(plain.values()) == pytest.approx(24)
    assert read_annotation(V1 / "scene.labels.json").machines[0].box is not None


def test_a_stored_site_and_its_rates_open():
    first, second = read_site(V1 / "site.toml").job_for(Path("north.mp4")).targets
    assert (first.box, first.bucket_m3) == ((0.05, 0.26, 0.45, 0.97), 1.2)
    assert second.rates.emitted({"idling": 3600})["nox_g"] == pytest.approx(95)
