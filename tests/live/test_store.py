import json
import sqlite3
import time
from contextlib import closing
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, strategies
from support import parked, siteplume, timeline, timelines

from siteplume import SiteplumeError, Timeline
from siteplume.emissions_bridge.sources import choose_rates
from siteplume.live.check import Watch
from siteplume.live.machine import LiveMachine
from siteplume.live.monitor import Monitor
from siteplume.live.updates import MachineUpdate, Timing
from siteplume.record import database
from siteplume.record.parking import Parking
from siteplume.record.recording import Tracklet
from siteplume.site.job import Job, Target
from siteplume.site.site_file import read_site
from siteplume.timeline import Segment, between

ZERO_S = 1_800_000_000.0
RULE = Parking(0.2)
SITE = 'timezone = "America/New_York"\n[[machines]]\nname = "EX-1"\n'


def watched(db, now_s=ZERO_S, catalog="cat-320cl", cameras=("north",)):
    job = Job((Target("EX-1", choose_rates(catalog)),), parking=RULE, is_from_site=True)
    return LiveMachine(db, [Tracklet.of(job.targets[0], job, camera, "a model") for camera in cameras], now_s)


def tell(machine, db, decided, guessed=(), zero_s=ZERO_S, void_from_s=None, save=True, camera="north", clarity=1):
    update = MachineUpdate(*(between(s, 0, 1e9, -zero_s) for s in (decided, guessed)), None, [], clarity)
    machine.take(camera, update, Timing(void_from_s))
    if save:
        with db.transaction():
            for buffer in machine.buffers.values():
                buffer.save(db, zero_s + max((s.end_s for s in decided), default=0))
        for buffer in machine.buffers.values():
            buffer.saved()


def stored(db):
    rows = (row for batch in db.rows("EX-1", ZERO_S, 1e10) for row in batch)
    return Timeline(Segment(*row[:4]) for row in rows if row[2] != "unobserved")


def plain(line):
    return [(round(s.start_s, 3), round(s.end_s, 3), s.activity) for s in line]


@given(timelines(), timelines(), strategies.lists(strategies.booleans(), min_size=1))
def test_wrong_guesses_and_missed_saves_leave_just_what_was_decided(tmp_path_factory, truth, guesses, saves):
    with database.monitoring(tmp_path_factory.mktemp("store") / "site.db") as db:
        machine = watched(db)
        for step in range(int(truth.duration_s / 5) + 1):
            decided_s = min(5 * step + 5, truth.duration_s)
            guessed = between(guesses, decided_s, min(decided_s + 9, truth.duration_s))
            tell(machine, db, between(truth, 5 * step, decided_s), guessed, save=saves[step % len(saves)])
        tell(machine, db, [])
        assert plain(stored(db)) == plain(parked(truth, RULE))
        assert db.stillness("EX-1", 1e10).still_ms / 1000 == pytest.approx(machine.decided_still_s)


def test_a_new_run_keeps_the_last_guess_and_the_stillness_and_never_goes_back(tmp_path):
    with database.monitoring(tmp_path / "site.db") as db:
        tell(watched(db), db, [Segment(0, 5, "digging")], [Segment(5, 15, "idling")])
        # The computer's clock has gone back by 5 s.
        tell(watched(db), db, [Segment(10, 16, "idling"), Segment(30, 40, "idling")])
        expected = timeline(("digging", 5), ("idling", 11), ("unobserved", 14), ("idling", 1), ("parked", 9))
        assert plain(stored(db)) == plain(expected)


def test_a_clock_behind_the_store_is_a_fault(tmp_path):
    (tmp_path / "site.toml").write_text(SITE)
    site = read_site(tmp_path / "site.toml")
    with database.monitoring(tmp_path / "site.db") as db:
        tell(watched(db), db, [Segment(0, 5, "digging")], zero_s=time.time() + 3600)
        monitor = Monitor(site, [Watch("north", None, site.job(None))], "a model", db)
        assert "Check this computer's clock" in monitor.status()["store_error"]


def test_a_camera_is_not_down_while_it_waits_for_its_turn_to_start(tmp_path, monkeypatch):
    monkeypatch.setattr("siteplume.live.monitor.cores", lambda: 2)
    (tmp_path / "site.toml").write_text(SITE + "[alerts]\ncamera_down_s = 5\n")
    site = read_site(tmp_path / "site.toml")
    with database.monitoring(tmp_path / "site.db") as db:
        watches = [Watch(f"camera {n}", None, site.job(None)) for n in range(12)]
        monitor, down = Monitor(site, watches, "", db), []
        began_s = time.time()
        for after_s in (6, 60):
            monitor._alert(began_s + after_s)
            down.append({alert.subject for alert in monitor.alerts.open()})
    assert "camera 0" in down[0] and "camera 11" in down[1] - down[0]


def test_a_frozen_picture_is_taken_back(tmp_path):
    with database.monitoring(tmp_path / "site.db") as db:
        machine = watched(db)
        tell(machine, db, timeline(("digging", 5), ("idling", 8)).segments)
        tell(machine, db, [Segment(13, 15, "idling")], void_from_s=ZERO_S + 6)
        assert plain(stored(db)) == [(0, 5, "digging"), (5, 6, "idling")]


def test_the_clearer_camera_decides_and_the_other_takes_over_when_it_fails(tmp_path):
    with database.monitoring(tmp_path / "site.db") as db:
        machine, shown = watched(db, cameras=("far", "north")), []
        for at_s in range(0, 30, 2):
            for camera, activity, clarity in [("far", "idling", 0.3), ("north", "digging", 1)][: 1 + (at_s < 8)]:
                decided, guessed = (
                    [Segment(at_s, at_s + 2, activity, 0.9)],
                    [Segment(at_s + 2, at_s + 4, activity, 0.9)],
                )
                tell(machine, db, decided, guessed, camera=camera, clarity=clarity)
            shown.append((machine.camera, machine.present(ZERO_S + at_s + 4)[0]))
        assert plain(stored(db)) == plain(timeline(("digging", 10), ("idling", 12), ("parked", 10)))
    assert list(dict.fromkeys(shown)) == [("north", "digging"), ("far", "idling"), ("far", "parked")]


def test_a_report_follows_clock_changes_and_the_rates_in_force(tmp_path):
    (tmp_path / "site.toml").write_text(SITE)
    zero_s, hour = datetime(2026, 10, 31, 12, tzinfo=ZoneInfo("America/New_York")).timestamp(), 3600
    with database.monitoring(tmp_path / "site.db") as db:
        tell(watched(db, zero_s), db, [Segment(0, 20 * hour, "digging")], zero_s=zero_s)
        tell(watched(db, zero_s, "kobelco-sk330lc"), db, [Segment(20 * hour, 40 * hour, "digging")], zero_s=zero_s)
        whole, day, wrong = (
            siteplume("report", "site.toml", "--json", *period, cwd=tmp_path)
            for period in (
                (),
                ("--from", "2026-11-01", "--to", "2026-11-02"),
                ("--from", "2026-11-02", "--to", "2026-11-01"),
            )
        )
    days = [(row["day"], row["seconds"]["digging"] / hour) for row in json.loads(whole.stdout)["days"]]
    assert days == [("2026-10-31", 12), ("2026-11-01", 25), ("2026-11-02", 3)]
    result = json.loads(day.stdout)
    assert (result["duration_s"], result["start"]) == (25 * hour, "2026-11-01T00:00:00-04:00")
    assert result["machines"][0]["totals"]["co2_g"] == pytest.approx((8 * 3.6 + 17 * 2.3) * hour)
    _, first, second = (tmp_path / "siteplume-report/segments.csv").read_text().splitlines()
    assert (",103680.0," in first, ",140760.0," in second, "2026-11-01T07:00:00.000-05:00" in second) == (True,) * 3
    assert (wrong.returncode, wrong.stderr.count("\n")) == (2, 1)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("CREATE TABLE t (x)", "another program's"),
        ("PRAGMA user_version = 99", "newer siteplume"),
        (None, "not a database"),
    ],
)
def test_a_file_that_is_not_our_store_is_left_alone(tmp_path, script, message):
    path = tmp_path / "site.db"
    if script:
        with closing(sqlite3.connect(path)) as db:
            db.execute(script)
    else:
        path.write_text("Site diary\n" * 100)
    before = path.read_bytes()
    for opening in (database.reading, database.writing, database.monitoring):
        with pytest.raises(SiteplumeError, match=rf"site\.db: .*{message}"), opening(path):
            pass
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("clearer", "seen_until_s", "chosen"),
    [("dozing", (6, 10), "dozing"), ("dozing", (4, 10), "awake"), ("awake", (10, 8), "awake")],
)
def test_a_camera_that_holds_its_frames_neither_loses_its_place_nor_takes_anothers(
    clearer, seen_until_s, chosen, tmp_path
):
    with database.monitoring(tmp_path / "site.db") as db:
        machine = watched(db, cameras=("dozing", "awake"))
        for camera, end_s, held_s in zip(machine.buffers, seen_until_s, (2.2, 0), strict=True):
            guessed = [Segment(ZERO_S, ZERO_S + end_s, "idling")]
            update = MachineUpdate([], guessed, None, [], 1 if camera == clearer else 0.5)
            machine.take(camera, update, Timing(held_s=held_s))
    assert machine.camera == chosen
