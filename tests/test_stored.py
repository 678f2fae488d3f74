"""Files as released versions stored them. Never make these again: add a folder for each new version."""

import json
import shutil
from pathlib import Path

import pytest
from commands import figures
from support import score

from siteplume import SiteplumeError, analyze
from siteplume.batch.archive import read_result
from siteplume.datasets.annotation import read_annotation
from siteplume.datasets.labels import read_labels
from siteplume.emissions_bridge.dynamic_nox import read_model
from siteplume.planning.forecast import Forecast
from siteplume.planning.operation import Operation
from siteplume.planning.plan_file import read_plan
from siteplume.record import database, merging
from siteplume.record.recording import ms
from siteplume.record.summary import Record
from siteplume.site.site_file import read_site

V1 = Path(__file__).with_name("stored") / "v1"


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_stored_model_gives_the_result_that_it_gave(version):
    folder = V1.with_name(version)
    found = analyze(V1 / "scene.mp4", model=folder / "site.model").machines[0].timeline
    assert len(found) > 4
    assert score(found, read_labels(folder / "result.json").timeline)["accuracy"] > 0.95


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


def test_a_stored_site_database_is_read_as_it_is_and_migrates_whole(tmp_path):
    site, results = read_site(Path(shutil.copytree(V1, tmp_path / "site")) / "live-site.toml"), []
    for opening in (database.reading, database.writing, database.monitoring):
        with opening(site.store_path) as store:
            record = Record.of_site(site, store)
            results.append(record.result(*record.bounds()).to_dict())
            assert [alert.kind for alert in store.alerts(0)] == ["idling"]
            assert store.machines()["EX-1"].latest.rates.other.name == "excavator-138hp"
        assert (site.store_path.read_bytes() == (V1 / "site.db").read_bytes()) == (opening is database.reading)
    with database.writing(site.store_path) as store:
        record = Record.of_site(site, store)
        merging.merge(store._db, "EX-1", *map(ms, record.bounds()))
        results.append(record.result(*record.bounds()).to_dict())
    assert results[1:] == results[:1] * 3
    (machine,) = results[0]["machines"]
    assert (machine["totals"]["co2_g"], machine["seconds"]["idling"], machine["cycles"]) == pytest.approx(
        (186.12, 20.4, 2)
    )
    assert site.job(site.cameras[0]).targets[0].rates.name == "excavator-164hp"


def test_a_store_is_not_migrated_under_an_older_monitor(tmp_path):
    path = Path(shutil.copy(V1 / "site.db", tmp_path))
    with database._locked(path, ""), pytest.raises(SiteplumeError, match="older monitor"), database.writing(path):
        pass
    assert path.read_bytes() == (V1 / "site.db").read_bytes()


def test_a_stored_result_is_reported_as_it_stands(tmp_path):
    (stated,), (found,) = (
        document["machines"]
        for document in (
            json.loads((V1 / "result.json").read_text()),
            figures("report", V1 / "result.json", cwd=tmp_path),
        )
    )
    assert all(found[key] == pytest.approx(stated[key]) for key in ("totals", "seconds", "cycles"))


@pytest.mark.parametrize("source", ["site.toml", "results"])
def test_a_stored_record_of_two_cameras_opens(tmp_path, source):
    folder = shutil.copytree(V1.with_name("v2") / "record", tmp_path / "record")
    (machine,) = figures("report", source, cwd=folder)["machines"]
    assert [(s["activity"], s["end_s"]) for s in machine["segments"]] == [
        ("unobserved", 1800),
        ("digging", 1810),
        ("dumping", 1815),
        ("idling", 1875),
        ("parked", 1900),
        ("unobserved", 36_000),
    ]
    assert (machine["totals"]["co2_g"], machine["cycles"]) == (pytest.approx(15 * 3.6 + 60 * 0.9), 1)


def test_stored_pictures_open():
    kept = read_site(V1.with_name("v2") / "record/site.toml").picture_store.of_stretch(
        "EX-1", 1_772_436_615, 1_772_436_675
    )
    assert [(picture.camera, picture.jpeg[:2]) for picture in kept] == [("north", b"\xff\xd8")] * 3


def test_a_stored_plan_result_and_nox_model_open():
    forecast = Forecast(Operation(V1 / "plan.toml", read_plan(V1 / "plan.toml")[0].plan, 0), 3)
    assert forecast.durations_s.mean() == pytest.approx(61_100, rel=0.02)
    assert read_result(V1 / "result.json").machines[0].timeline.duration_s == 24
    assert read_model(V1 / "nox.json").lag_s == 3.7


def test_stored_places_open(tmp_path):
    folder = shutil.copytree(V1.with_name("v2") / "record", tmp_path / "record")
    (machine,) = figures("report", "site.toml", cwd=folder)["machines"]
    assert machine["positions"][0] == {"time_s": 1800, "until_s": 1859, "x_m": 12.5, "y_m": -4}
