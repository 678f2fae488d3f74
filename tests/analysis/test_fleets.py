"""Every machine in view: visits, causes, names and rates, from the tracks to the report."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from archives import MONDAY_S
from haulage import GONE, PICTURE, Echo, Haulage
from openpyxl import load_workbook
from plans import BY_HAND
from support import siteplume

from siteplume import SiteplumeError
from siteplume.analysis.findings import conclude
from siteplume.analysis.results import CameraRecord, result_of
from siteplume.analysis.track_log import Piece
from siteplume.batch import archive, pieces
from siteplume.batch.inputs import Item
from siteplume.batch.running import _deliver
from siteplume.batch.settings import Settings
from siteplume.datasets.labels import LabelOptions
from siteplume.emissions_bridge.sources import RateChoice
from siteplume.files.clock import local
from siteplume.live.analysis import Analysis
from siteplume.live.check import Watch
from siteplume.live.monitor import Monitor
from siteplume.live.updates import CameraUpdate, Health
from siteplume.numerics.boxes import Box
from siteplume.planning.fitting import fit_durations
from siteplume.record import database
from siteplume.record.summary import Record
from siteplume.reports.outputs import write_result
from siteplume.reports.pages import render
from siteplume.site.kinds import Kind
from siteplume.site.outline import parse_outline, stands_within
from siteplume.site.presentation import Presentation
from siteplume.site.site_file import read_site
from siteplume.timeline import running_s
from siteplume.video.frames import Frame
from siteplume.video.naming import NAME, Origin
from siteplume.vision.track import TrackState

SITE = """
cameras = [{ name = "north" }]
[[machines]]
name = "EX-1"
type = "excavator"
[[machines]]
name = "Tippers <b>"
fleet = true
"""


def job_of(rates=None, site=None, **flags):
    return Settings(RateChoice(**rates or {}), None, (), site, None, None, None, None, **flags).job_for(
        Path("north.mp4")
    )


def counted(site, job):
    return result_of(conclude(site.reading(job.view), job.view, "a model"), job, "north.mp4")


def site_file(folder, text=SITE):
    (path := folder / "site.toml").write_text(text)
    return path


def check(result, site):
    """Against what truly happened."""
    excavator, *trucks = result.machines
    assert [v.buckets for v in result.visits] == [call.buckets for call in site.calls]
    for visit, call in zip(result.visits, site.calls, strict=True):
        assert 0 <= visit.arrival_s - call.arrival_s <= 3
        assert (visit.departure_s, visit.is_whole) == (call.departure_s, True)
        assert visit.wait_s <= call.queued_s and bool(visit.wait_s) == bool(call.queued_s)
        assert visit.loading_s == pytest.approx(2 + 19 * call.buckets, abs=7)
    assert sum(running_s(truck.seconds) for truck in trucks) == pytest.approx(site.truck_s())
    assert len(trucks) <= 3
    assert excavator.idling_by_cause_s["no_truck"] == pytest.approx(site.no_truck_s, abs=1)
    for machine in result.machines:
        assert sum(machine.idling_by_cause_s.values()) == pytest.approx(machine.seconds["idling"])
        assert machine.coverage == 1
    assert not any(truck.idling_by_cause_s["unknown"] for truck in trucks)


@pytest.mark.parametrize("seed", range(15))
def test_visits_and_causes_are_found_whatever_the_tracks_are_numbered(seed):
    site = Haulage(seed, passing=seed % 3)
    result = counted(site, job_of(all_machines=True))
    check(result, site)
    assert any("road traffic" in text for text in result.warnings) == bool(seed % 3)


def test_pieces_of_a_split_video_give_the_same_visits():
    site = Haulage(3)
    for job in (job_of(all_machines=True), job_of({"catalog": "cat-320cl"}, all_machines=True)):
        parts = [site.reading(job.view, piece=Piece(*edges)) for edges in ((0, 100), (100, 230), (230, 1e9))]
        check(result_of(conclude(pieces.join(parts, job.view), job.view, ""), job, ""), site)


@pytest.mark.parametrize("is_listed", [False, True])
def test_a_folder_of_short_files_gives_the_same_visits_and_few_names(tmp_path, is_listed):
    site, out = Haulage(7, trucks=5), tmp_path / "out"
    job = job_of(site=site_file(tmp_path)) if is_listed else job_of(all_machines=True)
    reading = site.reading(job.view, range(70, site.duration_s - 5, 70))
    with database.scratch() as store:
        record = CameraRecord(store, job, "north", "a model", True)
        for clip, played in reading.played.items():
            origin = Origin(local(MONDAY_S + played.from_s, job.parking.zone), NAME, "north")
            name = f"north_{origin.start:%Y%m%d_%H%M%S}"
            item = Item(Path(f"{name}.mp4"), None, job, out / name, origin, digest=str(clip), camera="north")
            _deliver(item, conclude(reading, job.view, "a model", clip), True, record, None)
    for _ in range(2):  # and then from the results alone
        with archive.result_from(out, None, None, False) as result:
            check(result, site)
        for path in out.glob("*/recording.json"):
            path.unlink()


def test_a_result_is_reported_read_back_and_planned_from(tmp_path):
    site = Haulage(1)
    result = counted(site, job_of(site=site_file(tmp_path)))
    write_result(result, tmp_path, with_workbook=True)
    stored, again = json.loads((tmp_path / "result.json").read_text()), archive.read_result(tmp_path / "result.json")
    assert stored["totals"]["co2_g"] == pytest.approx(sum(m["totals"]["co2_g"] for m in stored["machines"]))
    assert again.visits == result.visits
    assert [m.idling_by_cause_s for m in again.machines] == [m["idling_by_cause_s"] for m in stored["machines"]]
    page = (tmp_path / "report.html").read_text()
    assert all(
        text in page for text in ("Tippers &lt;b&gt;", "rates assumed", "No truck", "out of sight is not counted")
    )
    book = load_workbook(tmp_path / "report.xlsx")
    assert [row[4] for row in book["Visits"].values][1:] == [call.buckets for call in site.calls]
    assert [row[0] for row in book["Machines"].values][1:] == ["EX-1", "Tippers <b>"]
    loading, cycle = (
        fit_durations(tmp_path / "result.json", LabelOptions(track=track), what, False).distribution.parameters
        for track, what in (("Tippers <b>", "loading"), ("EX-1", "cycle"))
    )
    assert (loading, set(cycle)) == (tuple(visit.loading_s for visit in result.visits), {19})


def test_without_all_the_others_are_named_and_no_cause_is_guessed():
    site = Haulage(2)
    plain, with_causes = (counted(site, job_of(causes=causes)) for causes in (False, True))
    assert "Also in view, and not counted: a truck. --all counts every machine." in plain.warnings
    assert plain.machines[0].idling_by_cause_s["unknown"] == site.no_truck_s
    assert [m.idling_by_cause_s["no_truck"] for m in with_causes.machines] == [site.no_truck_s]
    assert with_causes.totals == plain.totals


def test_given_rates_go_to_their_kind_and_the_rest_are_assumed():
    result = counted(Haulage(2), job_of({"type": "truck", "hp": 300, "year": 2015}, all_machines=True))
    assert {(m.kind, m.rates_source.startswith("assumed")) for m in result.machines} == {
        ("excavator", True),
        ("truck", False),
    }
    assert any("quarry truck" in text for text in result.warnings)
    own = RateChoice(type="truck", hp=300, year=2015, fuel_l_h={"working": 11, "idling": 2.5}).resolve()
    assert not any("quarry truck" in text for text in own.warnings)


def test_a_fleets_wait_and_loading_are_held_against_the_plans(tmp_path):
    result = counted(Haulage(1), job_of(site=site_file(tmp_path)))
    write_result(result, tmp_path)
    (plan := tmp_path / "plan.toml").write_text(BY_HAND)
    run = siteplume("compare", tmp_path / "result.json", plan, "--runs", 2, "--out", tmp_path)
    assert "Tippers <b>, planned as truck" in run.stdout
    assert "Tippers &lt;b&gt; <small>planned as truck" in (tmp_path / "comparison.html").read_text()
    (fleet,) = json.loads((tmp_path / "comparison.json").read_text())["fleets"]
    assert fleet["planned"] == {"loads": 3, "wait_s": 20, "loading_s": 60}
    extra_s = sum(visit.wait_s + visit.loading_s - 80 for visit in result.visits)
    assert fleet["extra_idling"]["fuel_l"] == pytest.approx(extra_s * 2.5 / 3600)


def test_with_an_outline_a_truck_that_drives_through_counts():
    corners = "0,0,1,0,1,1,0.5,0.5,0,1"
    assert len(counted(Haulage(2, passing=2), job_of(all_machines=True, outline=corners)).visits) == 6
    boxes = Box(0.4, 0.2, 0.6, 0.4), Box(0.4, 0.2, 0.6, 0.9)
    assert [stands_within(box, parse_outline(corners)) for box in boxes] == [True, False]


def test_road_traffic_is_told_from_a_truck_that_turns_out_of_sight():
    site = Haulage(5, trucks=1, faults=False, passing=2)
    arrival_s = site.calls[0].arrival_s
    site.drive(site.duration_s - 5, [(9, GONE)], 0.05)
    site.drive(35, [(4, 0.5), (4, 0.5), (4, GONE)], 0.05)
    for t in range(arrival_s - 20, arrival_s - 12):
        site.seen[t][97] = site.seen[2 * arrival_s - 13 - t][1]
    result = counted(site, job_of(all_machines=True))
    assert [visit.arrival_s for visit in result.visits] == [arrival_s - 20]
    assert any(text.startswith("4 trucks drove through") for text in result.warnings)


@pytest.mark.parametrize(("leaving_s", "visits"), [(15, 2), (3, 1)])
def test_a_truck_first_seen_at_a_machine_was_on_the_site_unless_it_is_at_road_speed(leaving_s, visits):
    site = Haulage(5, trucks=1, faults=False)
    for t in range(leaving_s):
        x = 0.3 + 0.55 * t / leaving_s
        site.seen[20 + t][97] = TrackState(None, Box(x, 0.28, x + 0.2, 0.42), kind=Kind.TRUCK), "hauling"
    assert len(counted(site, job_of(all_machines=True)).visits) == visits


def test_two_tracks_on_one_machine_count_once():
    site = Haulage(5, faults=False)
    true_s = site.truck_s()
    for t in range(site.calls[0].arrival_s + 20, site.calls[0].departure_s - 15):
        site.seen[t] |= {98: site.seen[t][0], 99: site.seen[t][1]}
    _, *trucks = counted(site, job_of(all_machines=True)).machines
    assert {truck.kind for truck in trucks} == {"truck"}
    assert sum(running_s(truck.seconds) for truck in trucks) == true_s


@pytest.mark.parametrize(
    ("more", "problem"),
    [
        ("box = [0, 0, 1, 1]", "has no box"),
        ('[[machines]]\nname = "Lorries"\nfleet = true', "make them one"),
        ('[[machines]]\nname = "Tippers <b> 2"\nkind = "loader"\nfleet = true', "another name"),
        ('type = "excavator"', "give that a box"),
    ],
)
def test_a_fleet_that_could_be_miscounted_is_refused(tmp_path, more, problem):
    with pytest.raises(SiteplumeError, match=problem):
        read_site(site_file(tmp_path, SITE + more))


@pytest.mark.parametrize("seed", [1, 3])
def test_the_monitor_finds_what_a_recording_shows(tmp_path, monkeypatch, seed):
    site, file = Haulage(seed, passing=1), read_site(site_file(tmp_path))
    job, zero_s = file.job(file.cameras[0]), round(MONDAY_S) + 700
    monkeypatch.setattr("siteplume.live.analysis.Recogniser", Echo)
    analysis = Analysis(replace(job, presentation=Presentation(pictures=False)), model := site.model(zero_s))
    with database.writing(file.store_path) as store:
        monitor, most_in_view = Monitor(file, [Watch("north", None, job)], model.trained_on, store), 0
        for now_s in range(zero_s, zero_s + site.duration_s + 1):
            is_over = now_s == zero_s + site.duration_s
            analysis.pause() if is_over else analysis.see(Frame(now_s, now_s, PICTURE))
            monitor._take("north", CameraUpdate(Health("watching"), analysis.updates()[0]))
            monkeypatch.setattr("siteplume.live.monitor.time.time", lambda now_s=now_s: now_s)
            most_in_view = max(most_in_view, len(monitor.status()["machines"][1]["in_view"]))
            if now_s % 50 == 0 or is_over:
                monitor._save(now_s)
        check(Record.of_site(file, store).result(zero_s, zero_s + site.duration_s), site)
        _, fleet = (status := monitor.status())["machines"]
    assert (fleet["name"], fleet["in_view"], most_in_view) == ("Tippers <b>", [], 2)
    assert any("1 truck drove through" in text for text in fleet["warnings"])
    assert sum(fleet["today"]["seconds"].values()) == pytest.approx(site.truck_s(), abs=1)
    assert "none in view" in render("dashboard_now.html", status=status, limits={}, zone=file.parking.zone)
