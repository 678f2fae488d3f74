"""The report of a period, against figures worked by hand."""

import json
import re
import shlex
import shutil
from datetime import date

import openpyxl
import pytest
from archives import MONDAY_S, analysed
from commands import figures, run
from plans import BY_HAND
from support import film, timeline

from siteplume import SiteplumeError
from siteplume.batch.archive import add_to_store, write_summary
from siteplume.cli.source import result_from
from siteplume.files.clock import month_bounds
from siteplume.record import store
from siteplume.reports.report import Report
from siteplume.reports.strips import drawn
from siteplume.site.site_file import read_site

SITE = """name = "Riverside & <Co>"
currency = "£"
fuel_price = 1.5
cameras = [{ name = "north" }, { name = "south" }]
[[machines]]
name = "EX-1"
camera = "north"
fuel_l_h = { working = 20, idling = 6 }
[[machines]]
name = "Mini"
camera = "south"
fuel_type = "electric"
"""
# From 23:00: 2 h of work, and idles of 1, 8, 20 and 60 minutes, the third over midnight. Then an hour parked.
NIGHT = timeline(
    *(("digging", 1260), ("idling", 60), ("digging", 1200), ("idling", 480), ("digging", 300), ("idling", 1200)),
    *(("digging", 4440), ("idling", 7200)),
)
LITRES, KG_L = 2 * 20 + 89 / 60 * 6, 2.66155


def recorded(folder, text, *recordings):
    """Each recording is a camera's number, a start in hours after Monday's midnight, and a timeline."""
    (folder / "site.toml").write_text(text)
    site = read_site(folder / "site.toml")
    for number, hours, line in recordings:
        camera = site.cameras[number]
        each = [(MONDAY_S + 3600 * hours, line)]
        analysed(folder / "out", site.job(camera), each, f"/v/{camera.name}", store=site.store_path)


def sheet(folder, name):
    head, *rows = openpyxl.load_workbook(folder / "siteplume-report/report.xlsx")[name].values
    return [dict(zip(head, row, strict=True)) for row in rows]


def summary(folder):
    return {row["Figure"]: row["Value"] for row in sheet(folder, "Summary")}


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    recorded(folder := tmp_path_factory.mktemp("night"), SITE, (0, 23, NIGHT), (1, 12, timeline(("idling", 900))))
    return folder


@pytest.mark.parametrize("source", ["site.toml", "out"])
def test_a_months_workbook_has_the_figures_worked_by_hand(night, source, monkeypatch):
    monkeypatch.setattr(store, "READ_ROWS", 3)
    document = figures("report", source, "--month", "2026-03", cwd=night)
    assert (document["site"], document["duration_s"]) == ("Riverside & <Co>", 31 * 86_400)
    expected = {
        "CO2e (kg)": LITRES * KG_L,
        "Well to tank CO2e (kg)": LITRES * 0.62409,  # though the electric machine has none
        "Fuel cost (£)": LITRES * 1.5,
        "Idle share": (89 + 15) / (120 + 89 + 15),
        "Coverage": (269 + 15) / (2 * 31 * 1440),
        "Most CO2e that parked time adds (kg)": 6 * KG_L,
    }
    found = summary(night)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-5)
    saved = [(row["Stops"], row["Fuel (L)"], row["Fuel cost (£)"]) for row in sheet(night, "Savings")[:3]]
    minutes = {2: 6 + 18 + 58, 5: 3 + 15 + 55, 10: 10 + 50}
    assert saved == [pytest.approx((2 if m == 10 else 3, s / 10, s * 0.15)) for m, s in minutes.items()]
    by_hour = {row["From hour"]: round(60 * row["Idling (h)"], 6) for row in sheet(night, "Idling by hour")}
    assert {hour: m for hour, m in by_hour.items() if m} == {23: 14, 0: 15, 1: 31, 2: 29, 12: 15}
    assert [60 * row["Idling (h)"] for row in sheet(night, "Idling by length")] == pytest.approx([1, 0, 8, 95])
    idles = [(r["Length (min)"], f"{r['Start']:%d %H:%M}", r["Time in it"]) for r in sheet(night, "Longest idles")]
    assert idles[:2] == [(60, "03 01:29", "2:29:00"), (20, "02 23:55", "55:00")]
    assert sum(row["Fuel (L)"] or 0 for row in sheet(night, "Days")) == pytest.approx(LITRES)


def test_the_page_in_us_units_on_a_phone_and_on_paper(night, page):
    said = run("report", "site.toml", "--month", "2026-03", "--units", "us", "--currency", "USD", cwd=night).stdout
    assert "the fuel costs USD " in said
    assert summary(night)["Fuel (gal)"] == pytest.approx(12.918, abs=1e-3)
    page.set_viewport_size({"width": 360, "height": 800})
    page.goto((night / "siteplume-report/report.html").as_uri())
    first = page.inner_text(".first")
    assert all(fact in first for fact in ("Riverside & <Co>", "March 2026", "287 lb", "12.9 gal", "USD 73.35", "46%"))
    assert "adds 0 to 35.2 lb" in first
    assert page.locator(".chart").first.locator("div").count() == 31
    assert all(fact in page.inner_text("main") for fact in ("No cause is known", "DESNZ conversion factors 2024"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert [len(re.findall(rb"/Type /Page\b", page.pdf(format=size))) <= 4 for size in ("A4", "Letter")] == [True] * 2


def test_a_month_with_nothing_seen_gives_no_total(night):
    run("report", "site.toml", "--month", "2026-04", cwd=night)
    assert (summary(night)["CO2e (kg)"], summary(night)["Coverage"]) == (None, 0)
    assert "No machine was seen" in (night / "siteplume-report/report.html").read_text()


def test_months():
    assert month_bounds("last", date(2027, 1, 31)) == (date(2026, 12, 1), date(2027, 1, 1))
    for wrong in (("--month", "March"), ("--month", "2026-13"), ("--month", "2026-03", "--to", "2026-03-09")):
        with pytest.raises(SiteplumeError, match="month"):
            run("report", "site.toml", *wrong)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("fuel_price = 1.5", 'fuel_type = "hvo"', "as diesel, and are now counted as hvo"),
        ("1.5", "1.7", "as 1.5 a litre, and are now counted as 1.7"),
        ("working = 20", "working = 22", None),
    ],
)
def test_analysing_the_past_again_does_not_change_its_fuel_quietly(tmp_path, old, new, said):
    each = [(MONDAY_S + 86_400 * day, timeline(("digging", 60))) for day in (0, 1)]
    for text in (SITE, SITE.replace(old, new)):
        (tmp_path / "site.toml").write_text(text)
        site = read_site(tmp_path / "site.toml")
        analysed(tmp_path / "out", site.job(site.cameras[0]), each)
        warnings = add_to_store(site.store_path, tmp_path.glob("out/*/result.json"))
    assert [said in text and "2026-03-02 to 2026-03-03" in text for text in warnings] == [True] * bool(said)


@pytest.mark.parametrize(
    ("engine_h", "note"), [(3.5, "They agree"), (9, "at least 5.52 h longer"), (2, "off for at least 1.48 h")]
)
def test_camera_hours_stand_beside_engine_hours(night, tmp_path, engine_h, note):
    shutil.copy(night / "site.db", tmp_path)
    (tmp_path / "site.toml").write_text(SITE.replace('camera = "north"', 'camera = "north"\ntelematics = "t"'))
    (tmp_path / "t").mkdir()
    for month, hours in ((3, 100), (4, 100 + engine_h)):
        reading = {"CumulativeOperatingHours": {"Hour": hours, "datetime": f"2026-0{month}-01T00:00:00Z"}}
        machine = {"EquipmentHeader": {"EquipmentID": "EX-1"}} | reading
        (tmp_path / f"t/{month}.json").write_text(json.dumps({"Equipment": [machine]}))
    run("report", "site.toml", "--month", "2026-03", cwd=tmp_path)
    (row,) = sheet(tmp_path, "Engine hours")
    assert (row["Seen running (h)"], row["Engine, at least (h)"]) == pytest.approx((209 / 60, engine_h))
    assert note in (tmp_path / "siteplume-report/report.html").read_text()


def test_pictures_reach_every_report_until_they_are_turned_off(pictures, tmp_path):
    def shown(source, *flags):
        run("report", source, *flags, cwd=tmp_path)
        return (tmp_path / "siteplume-report/report.html").read_text().count("<img")

    (site := tmp_path / "site.toml").write_text('[[machines]]\nname = "EX-1"')
    arguments = "analyze", film(tmp_path / "a.mp4", [pictures[0]] * 30), "--site", site, "--out", "out", "--jobs", 1
    run(*arguments, cwd=tmp_path)
    assert (count := shown("out")) >= 3
    for start in ("2026-03-02T08:00:03", "2026-03-02T08:00:00"):  # the first was a mistake
        run(*arguments, "--start", start, cwd=tmp_path)
    with result_from(site, None, None) as ours, result_from(tmp_path / "out", None, None) as theirs:
        assert [case.exhibit for case in Report(ours).idles] == [case.exhibit for case in Report(theirs).idles]
    assert (shown("out"), shown(site), shown(site, "--no-pictures")) == (count, count, 0)
    read_site(site).picture_store.path.write_text("damaged " * 100)
    assert shown(site) == 0
    assert "cannot be read" in (tmp_path / "siteplume-report/report.html").read_text()
    site.write_text(f"pictures = false\n{site.read_text()}")
    run(*arguments, "--start", start, cwd=tmp_path)
    kept = [path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()]
    assert not any(mark in content for content in kept for mark in (b"JFIF", b"/9j/", b"_9j_"))


def test_the_page_gives_the_commands_that_reach_the_stretches_it_leaves_out(tmp_path):
    def commands(folder):
        return re.findall(r"<code>siteplume (report .*?)</code>", (folder / "report.html").read_text())

    recorded(tmp_path, SITE, (0, 9, timeline(*[("digging", 30), ("idling", 30)] * 150)))
    run("report", "site.toml", "--month", "2026-03", cwd=tmp_path)
    listed = []
    for command in commands(tmp_path / "siteplume-report"):
        run(*shlex.split(command), cwd=tmp_path)
        page = (tmp_path / "closer-look/report.html").read_text()
        listed.append((page.count('<details class="case'), len(commands(tmp_path / "closer-look"))))
    assert listed == [(100, 1), (60, 0)]


def test_a_little_work_in_an_empty_day_shows(tmp_path, page):
    line = timeline(("unobserved", 40_000), *[("digging", 0.01), ("swinging", 0.01)] * 600, ("unobserved", 40_000))
    assert {s.activity for s in drawn(line)} & {"digging", "swinging"}
    recorded(tmp_path, SITE, (0, 12, timeline(("digging", 2))))
    run("report", "site.toml", "--from", "2026-03-02", "--to", "2026-03-02", cwd=tmp_path)
    page.goto((tmp_path / "siteplume-report/report.html").as_uri())
    (work := page.locator(".strip i[title^=digging]")).scroll_into_view_if_needed()
    on_top = "e => { const b = e.getBoundingClientRect(); return document.elementFromPoint(b.x + 1, b.y + 9) === e }"
    assert work.evaluate(on_top)


def test_a_short_recording_does_not_pass_for_being_on_plan(tmp_path, page):
    recorded(tmp_path, SITE, (0, 12, timeline(("digging", 15), ("swinging", 10), ("dumping", 5))))
    (tmp_path / "plan.toml").write_text(BY_HAND.replace("volume_m3 = 25", "volume_m3 = 25000"))
    said = run("compare", "out", "plan.toml", "--runs", 1, "--out", "c", cwd=tmp_path).stdout
    (machine,) = json.loads((tmp_path / "c/comparison.json").read_text())["machines"]
    planned_l_h = (
        3600
        * machine["planned"]["fuel_l"]
        / figures("plan", "plan.toml", "--runs", 1, cwd=tmp_path)["duration_s"]["mean"]
    )
    assert machine["ratio_running"]["fuel_l"] == pytest.approx(20 / planned_l_h, rel=0.01)
    page.goto((tmp_path / "c/comparison.html").as_uri())
    for text in (said, page.inner_text("main")):
        assert ("% over" in text, "under 1%" in text, re.search(r"\s0%", text)) == (True, True, None)


def test_the_demos_month_is_marked_as_simulated(tmp_path, monkeypatch):
    from siteplume.bundled import month

    monkeypatch.setattr(month, "CYCLE", [(activity, 20 * s) for activity, s in month.CYCLE])  # fewer, and so quicker
    monkeypatch.setattr(month, "HABITS", {name: habit._replace(passes=2) for name, habit in month.HABITS.items()})
    run("demo", "--month", "--out", ".", cwd=tmp_path)
    assert "<b>Simulated</b>" in (tmp_path / "month/report.html").read_text()
    run("report", "month/simulated.toml", "--month", month.MONTH, cwd=tmp_path)
    assert "simulated" in summary(tmp_path)["Warning 1"]
    assert [row["Note"] for row in sheet(tmp_path, "Engine hours")] == ["They agree."]


def test_a_camera_whose_clock_was_reset_does_not_stop_the_index(tmp_path):
    recorded(tmp_path, SITE, (0, 12, timeline(("digging", 3600))), (0, -26 * 8760, timeline(("digging", 60))))
    text = write_summary(tmp_path / "out", [])[0].read_text()
    assert all(fact in text for fact in ("20.0 L", "ten years older", "north_2000"))
