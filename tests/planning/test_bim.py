"""IFC. In the fortnight, EX-1 runs from 07:00 to 15:00 UTC, 2 to 15 March."""

import json
from contextlib import suppress
from datetime import datetime

import numpy as np
import pytest
from commands import CASES, figures, hours
from hypothesis import given, strategies
from models import Ifc
from support import need

from siteplume import SiteplumeError
from siteplume.files.sources import open_source
from siteplume.planning.bookings import Booking
from siteplume.planning.exchange.formats import read_tasks
from siteplume.timeline import running_s


@pytest.fixture(autouse=True, scope="module")
def extra():
    need("ifcopenshell", "bim")


def works(schema="IFC4"):
    """On Monday and Tuesday two tasks run 60 m apart. On Wednesday there is one with no elements."""
    ifc = Ifc(schema)
    west = ifc.task("Süd-West", "02T07", "03T17", [ifc.slab("a", 0, 0), ifc.slab("b", 0, 10)])
    east, storey = ifc.task("East", "02T07", "03T17"), ifc.rooted("IFCBUILDINGSTOREY", "Ground", "$,$,$,$,$,$")
    ifc.rooted("IFCRELCONTAINEDINSPATIALSTRUCTURE", "", f"({ifc.slab('c', 60, 0)}),{storey}")
    ifc.rooted("IFCRELASSIGNSTOPRODUCT", "", f"({east}),$,{storey}")
    ifc.task("Slabs", "02T07", "02T17", parts=[west, east])
    ifc.task("Tidy; it''s done", EarlyStart="04T07", EarlyFinish="04T17")
    return ifc


def on_map(ifc, scale):
    crs = ifc.add(f"IFCPROJECTEDCRS('EPSG:25832',$,$,$,$,$,{ifc.add('IFCSIUNIT(*,.LENGTHUNIT.,$,.METRE.)')})")
    ifc.add(f"IFCMAPCONVERSION({ifc.context},{crs},500000.,5300000.,40.,0.,1.,{scale})")
    return ifc


def tasks_of(ifc, folder):
    return read_tasks(open_source(ifc.save(folder / "a.ifc")))


def standing(folder, *places):
    """The fortnight, with a position every ten minutes: at the first place on 2 March, the second on the 3rd, ..."""
    result = json.loads((CASES / "fortnight.json").read_text())
    zero_s = (datetime.fromisoformat("2026-03-02T00:00Z") - datetime.fromisoformat(result["start"])).total_seconds()
    result["machines"][0]["positions"] = [
        {"time_s": zero_s + 86_400 * day + time_s, "x_m": x, "y_m": y}
        for day, (x, y) in enumerate(places)
        for time_s in range(7 * 3600, 15 * 3600, 600)
    ]
    (folder / "r.json").write_text(json.dumps(result))
    return folder / "r.json"


@pytest.mark.parametrize("schema", ["IFC4", "IFC4X3", "IFC4X3_RC3"])
def test_leaf_tasks_share_the_time(tmp_path, schema):
    assert hours(works(schema).save(tmp_path / "a.ifc")) == {"Süd-West": 8, "East": 8, "Tidy; it's done": 8}


def test_equipment_a_baseline_and_actual_dates(tmp_path):
    ifc = Ifc()
    crew = ifc.rooted("IFCCREWRESOURCE", "Gang", "$,$,$,$,$,$,$")
    ifc.rooted("IFCRELNESTS", "", f"{crew},({ifc.rooted('IFCCONSTRUCTIONEQUIPMENTRESOURCE', 'EX-1', '$,$,$,$,$,$,$')})")
    ifc.task("Dig", "02T07", "03T17", [crew], ActualStart="03T11")
    ifc.task("Paint", "02T07", "13T17")
    baseline = ifc.rooted("IFCWORKSCHEDULE", "Tender", "$,$,'2026-01-01',$,$,$,$,'2026-01-01',$,.BASELINE.")
    ifc.rooted("IFCRELASSIGNSTOCONTROL", "", f"({ifc.task('Old', '02T07', '13T17', [crew])}),$,{baseline}")
    assert (hours(path := ifc.save(tmp_path / "a.ifc")), hours(path, "--dates", "planned")) == ({"Dig": 4}, {"Dig": 16})


def test_a_schedule_in_whole_days_that_was_never_sequenced(tmp_path):
    ifc = Ifc()
    ifc.task("A", "02T07", "03T07", ScheduleDuration="P0Y0M2D", EarlyStart="02T07", EarlyFinish="03T07")
    ifc.task("B", "02T07", "02T07", ScheduleDuration="P0Y0M1D", EarlyStart="04T07", EarlyFinish="04T07")
    assert (hours(path := ifc.save(tmp_path / "a.ifc")), hours(path, "--dates", "planned")) == (
        {"A": 16, "B": 8},
        {"A": 12, "B": 4},
    )
    assert "--dates planned" in figures("tasks", "fortnight.json", path)["warnings"][0]


@pytest.mark.parametrize(
    ("start", "times", "has_calendar", "finish"),
    [
        ("05T09", {"ScheduleDuration": "P3D"}, False, "09T17"),
        ("05T09", {"ScheduleDuration": "P0Y0M0DT8H0M0S"}, False, "05T17"),
        ("05T09", {"ScheduleDuration": "P3D", "DurationType": ".ELAPSEDTIME."}, False, "08T09"),
        ("05T07", {"ScheduleDuration": "P2D"}, True, "07T17"),
        ("05T14", {"ScheduleDuration": "PT10H"}, True, "07T15"),
    ],
)
def test_a_finish_follows_from_working_time(tmp_path, start, times, has_calendar, finish):
    """The calendar has Monday to Saturday, 07:00 to 17:00 with an hour's lunch, and Friday the 6th off."""
    (ifc := Ifc()).task("A", start, **times)
    if has_calendar:
        periods = ",".join(ifc.add(f"IFCTIMEPERIOD('{a}:00:00','{b}:00:00')") for a, b in (("07", 12), (13, 17)))
        weekly = ifc.add(f"IFCRECURRENCEPATTERN(.WEEKLY.,$,(1,2,3,4,5,6),$,$,$,$,({periods}))")
        week, off = (
            ifc.add(f"IFCWORKTIME($,$,$,{weekly},$,$)"),
            ifc.add("IFCWORKTIME($,$,$,$,'2026-03-06','2026-03-06')"),
        )
        ifc.rooted("IFCWORKCALENDAR", "Site", f"$,$,({week}),({off}),$")
    assert tasks_of(ifc, tmp_path).tasks[0].end == datetime.fromisoformat(f"2026-03-{finish}")


def test_ifc2x3(tmp_path):
    ifc = Ifc("IFC2X3")
    start = ifc.add(f"IFCDATEANDTIME({ifc.add('IFCCALENDARDATE(2,3,2026)')},{ifc.add('IFCLOCALTIME(11,0,$,$,$)')})")
    finish, task = ifc.add("IFCCALENDARDATE(3,3,2026)"), ifc.rooted("IFCTASK", "Dig", "$,'1',$,$,.F.,$")
    times = ifc.rooted("IFCSCHEDULETIMECONTROL", "", f"$,$,$,$,{start},$,$,$,{finish}{',$' * 10}")
    ifc.rooted("IFCRELASSIGNSTASKS", "", f"({task}),$,$,{times}")
    assert hours(ifc.save(tmp_path / "a.ifc"), "--ifc-out", tmp_path / "b.ifc") == {"Dig": 12}
    assert sets_in(tmp_path / "b.ifc")["Dig"]["Emissions"]["running_s"] == 12 * 3600


def test_footprints_are_in_metres(tmp_path):
    from siteplume.planning.bim.footprints import footprints

    tasks, _, model = tasks_of(works(), tmp_path)
    found = footprints(model, {task.name: task.elements for task in tasks})
    assert {name: (*place.bounds, place.area) for name, place in found.items()} == {
        "Süd-West": pytest.approx((-2, -1, 2, 11, 16)),
        "East": pytest.approx((58, -1, 62, 1, 8)),
    }


def test_time_goes_to_the_task_that_the_machine_stood_by(tmp_path):
    path = works().save(tmp_path / "a.ifc")
    assert list(hours(path, result=standing(tmp_path, (8, 5), (55, -6), (0, 0))).values()) == [8, 8, 8]
    assert hours(path, result=standing(tmp_path, (8, 5), (-9, 0))) == {"Süd-West": 16, "East": 0, "Tidy; it's done": 8}
    assert hours(path, result=standing(tmp_path, (55, 5), (30, 0)))["East"] == 8  # on Tuesday it is near neither
    assert hours(path, result=standing(tmp_path, (55, 5)))["East"] == 8 + 4  # on Tuesday its place is not known
    warnings = str(figures("tasks", standing(tmp_path, (30, 0)), path)["warnings"])
    assert "8 h 0 min further than 15 m" in warnings and "with no position" in warnings
    far = figures("tasks", standing(tmp_path, (9000, 0)), path)
    assert "split by dates alone" in str(far["warnings"]) and len(far["tasks"]) == 4


@pytest.mark.parametrize("scale", ["0.001", "1.", "1000.", "$"])
def test_positions_on_the_maps_grid(tmp_path, scale):
    """The model's x runs north."""
    result = standing(tmp_path, *[(500_005, 5_300_060)] * 2)
    assert hours(on_map(works(), scale).save(tmp_path / "a.ifc"), result=result)["East"] == 16


@given(strategies.lists(strategies.sampled_from([0.0, 9.0, 10.0, 21.0, 99.0, np.nan]), min_size=1, max_size=9))
def test_by_place_agrees_with_each_moment_taken_alone(xs):
    from shapely import Point

    from siteplume.planning.bim.by_place import by_place
    from siteplume.record.places import held

    bookings = [Booking("a", None, 0, 99), Booking("b", ("EX-1",), 15, 99), Booking("nowhere", None, 0, 45)]
    positions = held(np.array([(10 * n, np.nan, x, 0) for n, x in enumerate(xs)])[::-1])
    kept = by_place(bookings, positions, {"a": Point(0, 0), "b": Point(20, 0)})
    for n, x in enumerate(xs):
        due = {b.task for b in bookings if b.start_s <= 10 * n + 7 < b.end_s}
        near = {0: {"a"}, 9: {"a"}, 10: {"a", "b"}, 21: {"b"} & due or {"nowhere"}, 99: {"b", "nowhere"}}.get(x, due)
        assert {b.task for b in kept if b.start_s <= 10 * n + 7 < b.end_s} == near & due


def sets_in(path):
    import ifcopenshell.util.element

    model = ifcopenshell.open(str(path))
    found = {each.Name: ifcopenshell.util.element.get_psets(each) for each in model.by_type("IfcObjectDefinition")}
    return {name: {key.split("_")[1]: values for key, values in sets.items()} for name, sets in found.items() if sets}


def test_the_copy_opens_again_and_adds_up(tmp_path):
    (ifc := works("IFC4X3_RC3")).add("IFCSOLIDSTRATUM('only in a draft')")
    original, total = ifc.save(tmp_path / "a.ifc"), json.loads((CASES / "fortnight.json").read_text())["machines"][0]
    figures("tasks", "fortnight.json", original, "--ifc-out", tmp_path / "b.ifc")
    figures("tasks", standing(tmp_path, (0, 0)), tmp_path / "b.ifc", "--ifc-out", tmp_path / "c.ifc")
    for name, west_days in (("b.ifc", 1), ("c.ifc", 1.5)):
        sets, text = sets_in(tmp_path / name), (tmp_path / name).read_text()
        for key in ("co2_g", "nox_g", "fuel_l"):
            whole, rest, no_elements = (sets["Site"][n][key] for n in ("Total", "Unscheduled", "TasksWithNoElements"))
            tasks = [sets[n]["Emissions"][key] for n in ("Süd-West", "East", "Tidy; it's done")]
            elements = [sets[n]["Emissions"][key] for n in "abc"]
            assert [whole, sum(tasks) + rest, sum(elements) + no_elements + rest] == pytest.approx(
                [total["totals"][key]] * 3
            )
            assert [elements[0], sets["Slabs"]["Subtotal"][key]] == pytest.approx([whole / 28 * west_days, whole / 7])
        assert "pm_g" not in text and "only in a draft" in text and text.count("Siteplume_Total") == 1
    with pytest.raises(SiteplumeError, match="would be overwritten"):
        figures("tasks", "fortnight.json", original, "--ifc-out", original)
    assert original.read_text("utf-8") == ifc.text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("END-ISO-10303-21;", "", "cut short"),
        ("'IFC4'", "'AP214'", "its schema 'AP214' is not read"),
        ("IFCTASK(", "IFCTUSK(", "holds no task"),
        ("'2026-03-04T07:00:00'", "'Wednesday'", "has the date 'Wednesday'"),
        ("'East'", "42", "not as IFC defines it"),
    ],
)
def test_files_that_are_refused(tmp_path, old, new, message):
    (tmp_path / "a.ifc").write_text(works().text().replace(old, new), "utf-8")
    with pytest.raises(SiteplumeError, match=rf"a\.ifc: .*{message}"):
        hours(tmp_path / "a.ifc")


@given(strategies.integers(0, 10**6), strategies.sampled_from(["$", "#1", "#999", "()", "(#5)", "'x'", "7", "", ".T."]))
def test_any_value_in_any_place_gives_one_line_or_rows_that_add_up(tmp_path_factory, at, value):
    folder, values = tmp_path_factory.mktemp("any"), on_map(works(), "1.").text().split(",")
    values[at % len(values)] = value
    (folder / "a.ifc").write_text(",".join(values), "utf-8")
    with suppress(SiteplumeError):
        rows = figures("tasks", standing(folder, (0, 0)), folder / "a.ifc", "--ifc-out", folder / "b.ifc")["tasks"]
        assert sum(running_s(row["seconds"]) for row in rows) == pytest.approx(14 * 8 * 3600)
