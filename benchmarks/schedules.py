"""Other people's IFC, XER and Project files against the values known for them, and the time that large inputs take.

python benchmarks/schedules.py FOLDER
"""

import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import ifcopenshell
import numpy as np
import shapely
from ifcopenshell.util.element import get_pset

from siteplume import MachineResult, Result, Segment, Timeline
from siteplume.emissions_bridge.sources import RateChoice
from siteplume.files.sources import open_source
from siteplume.planning.bim.by_place import by_place
from siteplume.planning.bim.footprints import footprints, map_conversion, triangles
from siteplume.planning.bookings import Booking
from siteplume.planning.exchange.formats import read_tasks
from siteplume.site.job import Target


def span(*tasks):
    return f"{min(t.start for t in tasks):%Y-%m-%d %H:%M} to {max(t.end for t in tasks):%Y-%m-%d %H:%M}"


def counts(tasks):
    return len(tasks), sum(not task.is_summary for task in tasks)


def house(read):
    tasks, _, model = read("simple-house.ifc")
    by_code = {task.code: task for task in tasks}
    yield "tasks and leaves", counts(tasks), (21, 16)
    yield "elements of tasks", len({element for task in tasks for element in task.elements}), 71
    for code, first, last, elements in [
        ("P1.1", "03-02", "03-06", {"IfcFooting": 4}),
        ("P1.2", "03-09", "03-11", {"IfcSlab": 1}),
        ("P2.1", "03-12", "03-20", {"IfcWall": 4}),
        ("P3.1", "03-23", "03-27", {"IfcRoof": 4}),
        ("P4.1", "03-23", "03-25", {"IfcWindow": 14}),
    ]:
        kinds = dict(Counter(model.file.by_guid(element).is_a() for element in by_code[code].elements))
        yield code, (span(by_code[code]), kinds), (f"2026-{first} 09:00 to 2026-{last} 17:00", elements)
    for code, first, last in [("P2.3", "03-25", "03-27"), ("P5.6", "04-01", "04-01"), ("P5.7", "04-01", "04-02")]:
        yield f"{code}, from its duration", span(by_code[code]), f"2026-{first} 09:00 to 2026-{last} 17:00"
    began = time.perf_counter()
    found = footprints(model, {task.code: task.elements for task in tasks if not task.is_summary})
    yield f"leaves with a footprint, in {time.perf_counter() - began:.1f} s", len(found), 16


def other_models(read):
    tasks = read("sewer-schedule.ifc").tasks
    by_code = {task.code: task for task in tasks}
    yield "sewer: tasks and leaves", counts(tasks), (26, 21)
    # Its last days are counted whole, so each ends at the midnight after the date that it gives.
    yield "sewer: 2.2", span(by_code["2.2"]), "2027-03-12 07:00 to 2027-03-21 00:00"
    yield "sewer: 3.2", span(by_code["3.2"]), "2027-03-15 07:00 to 2027-03-24 00:00"
    yield "sewer: first and last start", [f"{f(t.start for t in tasks):%m-%d}" for f in (min, max)], ["03-01", "05-10"]
    planned = {f"{task.start:%Y-%m-%dT%H:%M}" for task in read("sewer-schedule.ifc", "planned").tasks}
    yield "sewer: planned starts", planned, {"2027-03-01T07:00"}
    tasks, _, model = read("earthworks-cut.ifc")
    corners = triangles(model.file.by_guid(cut := "0_ZK5$OYTBj8HihluGa0z7"))
    box = [*corners.min(axis=(0, 1)).round(2).tolist(), *corners.max(axis=(0, 1)).round(2).tolist()]
    yield "earthworks: mesh", (tasks, len(corners), box), ([], 60, [2.96, 10.30, -2.00, 9.18, 16.72, 9.81])
    bounds = footprints(model, {"cut": [cut]})["cut"].bounds
    yield "earthworks: footprint", np.round(bounds, 2).tolist(), [2.96, 10.30, 9.18, 16.72]
    conversion = map_conversion(read("georeferenced.ifc").model)
    yield "georeferenced", (conversion.crs, conversion.of(10, 20, 1)), ("EPSG:5834", (4_468_015, 5_334_620, 516))


def schedules(read):
    tasks = read("percent-complete.xer", "planned").tasks
    yield "P6 8.4: codes", [task.code for task in tasks], [f"A{1000 + 10 * n}" for n in range(12)]
    yield "P6 8.4: planned", set(map(span, tasks)), {"2015-02-24 08:00 to 2015-07-13 16:00"}
    yield "P6 8.4: tasks of some length", sum(t.end > t.start for t in read("percent-complete.xer").tasks), 12
    (task,) = read("resource-rates.xer").tasks
    found = task.code, task.name, span(task), [resource.names[0] for resource in task.resources]
    yield "P6 20.12", found, ("A1000", "Activity 1", "2022-08-22 08:00 to 2022-09-30 17:00", ["Resource 1"])
    _, *tasks = read("task-links-project2019.xml").tasks
    found = counts(tasks), len({task.name for task in tasks}), span(*tasks), any(task.resources for task in tasks)
    yield "Project 2019", found, ((16, 16), 2, "2018-10-18 08:00 to 2018-11-02 17:00", False)
    tasks = read("mspdi-sample.xml").tasks
    yield "Project: tasks", (counts(tasks), span(*tasks)), ((23, 18), "2003-01-07 08:00 to 2003-03-18 08:00")
    given = {
        name: [t.id for t in tasks if (f"{name} Resource",) in (r.names for r in t.resources)]
        for name in ("First", "Second")
    }
    yield "Project: resources", given, {"First": ["2", "23"], "Second": ["2", "24"]}
    yield "Project: UID 3 has no length", [task.start == task.end for task in tasks if task.id == "3"], [True]


def copies(folder):
    """Through the command, with a machine that works and idles for 70 days."""
    rates = RateChoice(type="excavator", hp=160, year=2015).resolve()
    line = Timeline(Segment(3600 * n, 3600 * (n + 1), ("digging", "idling")[n % 2]) for n in range(70 * 24))
    machine = MachineResult(Target("EX-1", rates), line)
    for name, year in (("simple-house.ifc", 2026), ("sewer-schedule.ifc", 2027)):
        result = Result("made up", line.duration_s, [machine], [], start=datetime(year, 3, 1, tzinfo=UTC))
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "result.json").write_text(json.dumps(result.to_dict()))
            before, out = (folder / name).read_bytes(), Path(scratch, "copy.ifc")
            command = [sys.executable, "-m", "siteplume", "tasks", scratch, folder / name, "--ifc-out", out]
            subprocess.run(command, check=True, capture_output=True)
            model = ifcopenshell.open(str(out))

        def co2_g(kind, *sets, model=model):
            return sum(get_pset(each, f"Siteplume_{s}", "co2_g") or 0 for each in model.by_type(kind) for s in sets)

        rest_g = co2_g("IfcProject", "Unscheduled")
        tasks_g = co2_g("IfcTask", "Emissions") + rest_g
        elements_g = co2_g("IfcProduct", "Emissions") + co2_g("IfcProject", "TasksWithNoElements") + rest_g
        sums = [round(grams, 2) for grams in (tasks_g, elements_g, co2_g("IfcProject", "Total"))]
        yield f"{name}: CO2 of tasks, of elements, and in all", sums, [round(machine.totals["co2_g"], 2)] * 3
        yield (
            f"{name}: mostly scheduled, and unchanged",
            (rest_g < tasks_g * 0.7, (folder / name).read_bytes() == before),
            (True, True),
        )


def speed():
    rng, month_s = np.random.default_rng(0), 30 * 86_400
    times_s = np.arange(0, month_s, 10)
    positions = np.column_stack(
        [times_s, times_s + 10, abs(rng.normal(0, 0.3, (len(times_s), 2)).cumsum(axis=0)) % 200]
    )
    places = {str(n): shapely.Point(rng.uniform(0, 200, 2)).buffer(8) for n in range(100)}
    bookings = [Booking(name, None, start_s := rng.uniform(0, month_s), start_s + 5 * 86_400) for name in places]
    began = time.perf_counter()
    by_place(bookings, positions, places)
    print(f"By place, a month of {len(positions):,} positions among 100 tasks: {time.perf_counter() - began:.1f} s")


def main(folder):
    def read(name, dates=None):
        return read_tasks(open_source(folder / name), dates)

    checks = [*house(read), *other_models(read), *schedules(read), *copies(folder)]
    for title, found, expected in checks:
        print(f"ok     {title}: {found}" if found == expected else f"WRONG  {title}: {found}, and not {expected}")
    speed()
    return any(found != expected for _, found, expected in checks)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
