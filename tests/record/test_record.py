"""Every way of filling the record, and every way of reading it, gives the same."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from itertools import pairwise

import pytest
from archives import MONDAY_S, analysed, findings
from commands import figures, run
from hypothesis import given, settings, strategies
from plans import BY_HAND
from support import parked, timeline, timelines

from siteplume import Segment, SiteplumeError, Timeline
from siteplume.analysis.results import result_of
from siteplume.batch import archive
from siteplume.cli.source import result_from
from siteplume.emissions_bridge.sources import choose_rates
from siteplume.files.clock import local
from siteplume.live.machine import LiveMachine
from siteplume.live.updates import MachineUpdate, Timing
from siteplume.record import database, store
from siteplume.record.parking import Parking
from siteplume.record.recording import Recording, Tracklet, seen
from siteplume.record.summary import Record
from siteplume.site.job import Job, Target
from siteplume.site.site_file import read_site
from siteplume.timeline import RUNNING, between

SITE = """working_hours = ["07:00", "17:00"]
parked_after_min = 1
[[cameras]]
name = "north"
[[cameras]]
name = "south"
[[machines]]
name = "EX-1"
camera = ["north", "south"]
catalog = "cat-320cl"
bucket_m3 = 5
"""
PASS = ("digging", 15), ("swinging", 10), ("dumping", 5)
MORNING_S = MONDAY_S + 7.5 * 3600
EVERYTHING = (*RUNNING, "idling", "idling", "unobserved")
NO_SITE = Job((Target("cat-320cl", choose_rates("cat-320cl")),))


def site_in(folder, text=SITE):
    (folder / "site.toml").write_text(text)
    site = read_site(folder / "site.toml")
    return site, *map(site.job, site.cameras)


def plain(line):
    return [(s.start_s, s.end_s, s.activity) for s in line]


def summed(machine):
    return {"cycles": machine.cycles, "coverage": machine.coverage, **machine.seconds, **machine.totals}


@settings(max_examples=25)
@given(
    timelines(EVERYTHING, 30),
    strategies.lists(strategies.integers(1, 150), max_size=4, unique=True),
    strategies.sampled_from([7 * 3600 - 20, 12 * 3600, 17 * 3600 - 20, 24 * 3600 - 20]),
)
def test_a_video_a_folder_and_the_store_agree(tmp_path_factory, line, cuts, of_day_s):
    folder, start_s = tmp_path_factory.mktemp("ways"), MONDAY_S + of_day_s
    site, job, _ = site_in(folder, SITE.replace("min = 1", "min = 0.1"))
    video = result_of(findings(line), job, "a.mp4", local(start_s, job.parking.zone)).machines[0]
    assert plain(video.timeline) == plain(parked(line, job.parking, start_s))

    edges = [0, *sorted(cut for cut in cuts if cut < line.duration_s), line.duration_s]
    pieces = [(start_s + a, Timeline(between(line, a, b, a), b - a)) for a, b in pairwise(edges)]
    each = [result.machines[0] for result in analysed(folder / "out", job, pieces, store=site.store_path)]
    assert sum(machine.cycles for machine in each) == video.cycles
    assert sum(machine.seconds["parked"] for machine in each) == video.seconds["parked"]

    (folder / "live").mkdir()
    with database.monitoring(site_in(folder / "live")[0].store_path) as opened:
        machine = LiveMachine(opened, [Tracklet.of(job.targets[0], job, "north", "")], start_s)
        for a, b in pairwise(edges):
            decided = [s for s in between(line, a, b, -start_s) if s.activity != "unobserved"]
            machine.take("north", MachineUpdate(decided, [], None, []), Timing())
            with opened.transaction():
                machine.buffers["north"].save(opened, start_s + b)
            machine.buffers["north"].saved()

    period = [local(start_s + s, None).isoformat() for s in (0, line.duration_s)]
    for source in ("out", "site.toml", "live/site.toml"):
        with result_from(folder / source, *period) as result:
            assert summed(result.machines[0]) == pytest.approx(summed(video))
            assert sum(day.machine.cycles for day in result._days) == video.cycles


def recording(job, name, start_s, line, clarity):
    machines = [(Tracklet.of(job.targets[0], job, name, ""), list(seen(line, [(0, clarity)])))]
    return Recording(name=name, path=name, digest=name, start_s=start_s, duration_s=line.duration_s, machines=machines)


@given(
    strategies.lists(strategies.tuples(strategies.integers(0, 60), timelines(EVERYTHING)), min_size=2, max_size=4),
    strategies.randoms(),
)
def test_the_clearest_view_decides_each_moment_whatever_is_added_and_removed_when(views, random):
    job = Job(NO_SITE.targets, parking=Parking(0.1), is_from_site=True)
    every = [recording(job, str(i), MORNING_S + at_s, line, 1 / (i + 1)) for i, (at_s, line) in enumerate(views)]
    mistake = recording(job, "mistake", MORNING_S + 10, timeline(("hauling", 30)), 2)

    def at(time_s):
        shown = (line.at(time_s - at_s) for at_s, line in views)
        return next((activity for activity in shown if activity != "unobserved"), "unobserved")

    expected = parked(Timeline(Segment(i / 4, (i + 1) / 4, at(i / 4)) for i in range(800)), job.parking)
    with database.scratch() as opened:
        for each in random.sample([*every, *every[:1], mistake], len(every) + 2):
            opened.add([each])
        with opened.transaction():
            opened.remove(*opened.same_as(mistake))
        (machine,) = Record(opened, "", job.parking).result(MORNING_S, MORNING_S + 200).machines
        assert plain(machine.timeline) == plain(expected)
        assert machine.seconds == expected.seconds()


def test_work_that_only_the_other_camera_saw_restarts_the_count_towards_parking(tmp_path):
    site, north, south = site_in(tmp_path)
    analysed(tmp_path / "out", north, [(MORNING_S, timeline(("idling", 100)))], clarity=0.4, store=site.store_path)
    analysed(tmp_path / "out", south, [(MORNING_S + 50, timeline(("digging", 10)))], "/v/south", store=site.store_path)
    for source in ("out", "site.toml"):
        document = figures("report", source, cwd=tmp_path)
        seconds = document["machines"][0]["seconds"]
        assert (len(document["machines"]), seconds["idling"], seconds["digging"], seconds["parked"]) == (1, 90, 10, 0)
        assert document["days"][0]["camera"] == "north; south"


def test_thirty_seconds_of_a_ten_hour_day(tmp_path):
    site, job, _ = site_in(tmp_path)
    analysed(tmp_path / "out", job, [(MORNING_S, timeline(*PASS))], store=site.store_path, name="a")
    for source in ("out", "site.toml", "out/a", "out/a/result.json", "siteplume-report/result.json"):
        out = ("--out", "again") * source.startswith("siteplume")
        document = figures("report", source, *out, cwd=tmp_path)
        (machine,) = document["machines"]
        assert (document["start"], machine["kind"]) == ("2026-03-02T07:00:00+00:00", "excavator")
        assert (machine["seconds"]["unobserved"], machine["coverage"]) == (35_970, pytest.approx(30 / 36_000))
    week = figures("report", "out", "--from", "2026-03-02", "--to", "2026-03-09", cwd=tmp_path)
    assert week["machines"][0]["coverage"] == pytest.approx(30 / 7 / 36_000, rel=1e-4)
    assert [day["coverage"] > 0 for day in week["days"]] == [True] + [False] * 6
    archive.write_summary(tmp_path / "out", [])
    (row,) = csv.DictReader((tmp_path / "out/summary.csv").read_text().splitlines())
    assert (float(row["unobserved_s"]), float(row["coverage"])) == (35_970, pytest.approx(30 / 36_000))


def test_compare_and_tasks_take_every_source(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "READ_ROWS", 4)
    site, job, _ = site_in(tmp_path, SITE.replace("min = 1", "min = 60"))
    halves = [
        (MORNING_S, timeline(*PASS * 3, ("idling", 110))),
        (MORNING_S + 200, timeline(("idling", 110), *PASS * 3)),
    ]
    analysed(tmp_path / "out", job, halves, store=site.store_path)
    (tmp_path / "plan.toml").write_text(BY_HAND.replace("volume_m3 = 25", "volume_m3 = 30"))
    (tmp_path / "s.csv").write_text("task,start,end\nTrench,2026-03-02 07:00,2026-03-02 07:32")
    run("report", "out", cwd=tmp_path)
    for source in ("out", "site.toml", "siteplume-report"):
        compared = figures("compare", source, "plan.toml", "--runs", 1, cwd=tmp_path)
        curve = compared["machines"][0]["cumulative"]["co2_g"]["monitored"]
        assert (compared["ratio"]["co2_g"], curve[-1], curve[60]) == pytest.approx((1, 846, 423), rel=0.005)
        tasks = figures("tasks", source, "s.csv", cwd=tmp_path)["tasks"]
        assert [row["totals"]["co2_g"] for row in tasks] == pytest.approx([351, 495])
        assert tasks[0]["seconds"]["unobserved"] == 1800


def test_next_week_extends_a_folder_and_neither_a_rerun_nor_a_shared_name_changes_it(tmp_path):
    def reported():
        document = figures("report", "out", cwd=tmp_path)
        return {machine["name"]: machine["cycles"] for machine in document["machines"]}, document["warnings"]

    out, week_s = tmp_path / "out", 7 * 86_400
    for place, start_s, passes in (("/1/north", 0, 1), ("/2/north", week_s, 2), ("/1/north", 0, 1)):
        analysed(out, NO_SITE, [(MORNING_S + start_s, timeline(*PASS * passes))], place, name="30.00")
    assert sorted(path.parent.name for path in archive.results_in(out)) == ["30.00", "30.00_20260309_073000"]
    assert reported()[0] == {"cat-320cl": 3}

    analysed(
        out, NO_SITE, [(MORNING_S + 5, timeline(*PASS * 4))], "/other/north"
    )  # at the same time, so another camera
    assert reported()[0] == {"cat-320cl (north)": 3, "cat-320cl (other/north)": 4}

    shutil.rmtree(out / "north_20260302_073005000")
    shutil.copytree(out / "30.00", out / "old/copy")
    analysed(out, NO_SITE, [(None, timeline(*PASS))], name="phone")
    (out / "broken").mkdir()
    (out / "broken/result.json").write_text("{")
    (out / "stopped").mkdir()
    (out / "stopped/.findings.json").write_text("{}")
    run("report", "out", "--out", "out/march", cwd=tmp_path)
    (out / archive.INDEX_NAME).write_text("damaged " * 100)
    cycles, warnings = reported()
    assert cycles == {"cat-320cl": 3}
    left_out = " ".join(warning for warning in warnings if warning.startswith("Left out"))
    assert all(name in left_out for name in ("old/copy", "phone.mp4", "broken", "stopped", "march"))


def test_results_with_nothing_beside_them_are_read_as_they_stand(tmp_path):
    lines = timeline(("idling", 20)), timeline(*PASS), timeline(("digging", 7), ("unobserved", 3))
    for place in ("/v/north", "/v/south"):
        analysed(tmp_path / "out", NO_SITE, [(MORNING_S + 60 * i, line) for i, line in enumerate(lines)], place)
    before = figures("report", "out", cwd=tmp_path)["machines"]
    for path in tmp_path.glob("out/*/recording.json"):
        path.unlink()
    for old, new in zip(before, figures("report", "out", cwd=tmp_path)["machines"], strict=True):
        assert all(new[key] == old[key] for key in ("name", "segments", "cycles", "assumptions"))
        assert new["totals"] == pytest.approx(old["totals"])
        assert new["intervals_90"]["co2_g"]["high"] == pytest.approx(old["intervals_90"]["co2_g"]["high"], rel=0.05)


def test_a_result_with_nothing_beside_it_is_replaced_when_its_video_is_analysed_again(tmp_path):
    recordings = [(MORNING_S, timeline(*PASS))]
    analysed(tmp_path / "out", NO_SITE, recordings, name="073000")
    (tmp_path / "out/073000/recording.json").unlink()
    (tmp_path / "out/073000").rename(tmp_path / "out/north-2026-03-02-073000")
    analysed(tmp_path / "out", NO_SITE, recordings, name="073000")
    assert [path.parent.name for path in archive.results_in(tmp_path / "out")] == ["073000"]


def test_a_result_that_was_edited_counts_and_a_newer_one_is_named(tmp_path):
    analysed(tmp_path / "out", NO_SITE, [(MORNING_S + 60 * i, timeline(*PASS)) for i in range(3)])
    assert figures("report", "out", cwd=tmp_path)["machines"][0]["cycles"] == 3
    first, second, _ = archive.results_in(tmp_path / "out")
    first.write_text(first.read_text().replace('"activity": "dumping"', '"activity": "swinging"'))
    beside = second.with_name("recording.json")
    beside.write_text(beside.read_text().replace('"format_version":1', '"format_version":2'))
    document = figures("report", "out", cwd=tmp_path)
    assert (document["machines"][0]["cycles"], "newer siteplume" in document["warnings"][0]) == (1, True)
    with pytest.raises(SiteplumeError, match="is an input"):
        run("report", "out", "--out", first.parent, cwd=tmp_path)


def test_results_with_no_clock_time_are_laid_end_to_end(tmp_path):
    for name, activity in (("a", "idling"), ("b", "swinging")):
        analysed(tmp_path / "out", NO_SITE, [(None, timeline(("dumping", 5), (activity, 10)))], name=name)
    run("report", "out", "--out", "out/both", cwd=tmp_path)
    document = figures("report", "out", cwd=tmp_path)
    (machine,) = document["machines"]
    assert (document["start"], document["duration_s"], machine["cycles"]) == (None, 30, 2)
    assert (machine["totals"]["co2_g"], "end to end" in document["warnings"][1]) == (pytest.approx(81), True)


def test_parking_and_cycles_carry_across_files_and_an_overlap_counts_once(tmp_path):
    recordings = [
        (0, timeline(("digging", 10), ("dumping", 2))),
        (13, timeline(("dumping", 2), ("idling", 40))),  # its name is a second out
        (54, timeline(("idling", 40))),
        (84, timeline(("idling", 40))),
        (200, timeline(("digging", 10), ("unobserved", 990))),  # cut short
        (220, timeline(("idling", 40))),
    ]
    job = Job(NO_SITE.targets, parking=Parking(1))
    results = analysed(tmp_path, job, [(MORNING_S + at_s, line) for at_s, line in recordings])
    assert [(r.machines[0].cycles, r.machines[0].seconds["parked"]) for r in results[:4]] == [
        (1, 0),
        (0, 0),
        (0, 20),
        (0, 40),
    ]
    (overlap,) = results[3]._own_warnings
    assert ("10.0 s are also in an earlier recording" in overlap, results[5]._own_warnings) == (True, [])
    with result_from(tmp_path, None, None) as result:
        before = ("digging", 10), ("dumping", 4), ("idling", 60), ("parked", 50), ("unobserved", 76), ("digging", 10)
        assert result.machines[0].timeline == timeline(*before, ("unobserved", 10), ("idling", 40), ("unobserved", 940))


def test_a_recording_renamed_to_its_true_time_is_not_counted_at_both(tmp_path):
    wrong = recording(NO_SITE, "a", MORNING_S, timeline(*PASS), 1).model_copy(update={"path": str(tmp_path / "a")})
    right = wrong.model_copy(update={"path": str(tmp_path / "b"), "start_s": MORNING_S + 3600})
    copy = right.model_copy(update={"path": str(tmp_path / "c"), "start_s": MORNING_S + 7200, "modified_ns": 1})
    with database.scratch() as opened:
        opened.add([wrong, right, copy])
        assert [each.start_s - MORNING_S for _, each in opened.recordings()] == [3600, 7200]


def test_a_long_period_is_streamed_and_its_page_stays_small(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "READ_ROWS", 7)
    site, job, _ = site_in(tmp_path, f'timezone = "Australia/Lord_Howe"\n{SITE}')
    with database.writing(site.store_path) as opened:
        opened.add(recording(job, str(day), MONDAY_S + 86_400 * day, timeline(*PASS * 20), 1) for day in range(40))
    with closing(sqlite3.connect(site.store_path)) as db, db:  # a segment in two rows, as the first release left them
        db.execute("INSERT INTO segments SELECT machine, start_ms + 1, end_ms, activity, 0.5, 1 FROM segments LIMIT 9")
        db.execute("UPDATE segments SET end_ms = start_ms + 1 WHERE start_ms + 1 IN (SELECT start_ms FROM segments)")
    document = figures("report", "site.toml", cwd=tmp_path)
    with result_from(site.path, None, None) as result:
        assert document == result.to_dict() == json.loads((tmp_path / "siteplume-report/result.json").read_text())
    (machine,) = document["machines"]
    assert (len(machine["segments"]), machine["cycles"], machine["productivity"]["cycle_time_s"]) == (2441, 800, 30)
    rows = list(csv.DictReader((tmp_path / "siteplume-report/segments.csv").read_text().splitlines()))
    assert sum(float(row["co2_g"]) for row in rows) == pytest.approx(machine["totals"]["co2_g"])
    moments = (local(result.start.timestamp() + s["start_s"], site.parking.zone) for s in machine["segments"])
    assert [row["clock_time"] for row in rows] == [moment.isoformat(timespec="milliseconds") for moment in moments]
    assert (tmp_path / "siteplume-report/report.html").stat().st_size < 40_000


def test_a_batch_adds_to_a_store_that_is_being_monitored(tmp_path):
    site, job, _ = site_in(tmp_path)
    with database.monitoring(site.store_path) as opened:
        analysed(tmp_path / "out", job, [(4e9, timeline(*PASS))], store=site.store_path)
        assert opened.machines()["EX-1"].to_s == 4e9 + 30
        # A recording with a wrong date must not stop the monitor, which takes nothing before its own last moment.
        assert LiveMachine(opened, [Tracklet.of(job.targets[0], job, "north", "")], MORNING_S).recorded_until_s == 0


def test_a_machine_that_no_recording_shows_is_named(tmp_path):
    other = '[[cameras]]\nname = "gate"\n[[machines]]\nname = "EX-2"\ncamera = "gate"\n'
    site, job, *_ = site_in(tmp_path, SITE + other)
    analysed(tmp_path / "out", job, [(MORNING_S, timeline(*PASS))], store=site.store_path)
    assert figures("report", "site.toml", cwd=tmp_path)["warnings"][-1].startswith("EX-2 has never been seen")
