"""A simulated month of four machines and some trucks, for `siteplume demo --month`. It is counted as a real one is."""

import json
from collections.abc import Iterator
from datetime import UTC, date, timedelta
from pathlib import Path
from random import Random
from typing import NamedTuple

from siteplume.bundled import month_map
from siteplume.bundled.month_trucks import with_trucks
from siteplume.files.clock import day_bounds, local, month_bounds
from siteplume.files.disk import atomic, write_text
from siteplume.record import database
from siteplume.record.recording import Recording, Seen, Tracklet, ms, seen
from siteplume.record.result import SIMULATED
from siteplume.site.job import Job
from siteplume.site.site_file import Site, read_site
from siteplume.timeline import WORKING, Segment

MONTH = "2026-03"
SITE = """\
# Written by siteplume demo --month. Nothing here is real.
name = "Riverside, phase 2"
timezone = "Europe/London"
working_hours = ["07:00", "17:30"]
currency = "£"
fuel_price = 1.42
store = "simulated.db"

[[machines]]
name = "EX-1"
camera = "north"
type = "excavator"
hp = 160
year = 2015
bucket_m3 = 1.2
telematics = "telematics"

[[machines]]
name = "Tippers"
camera = "north"
fleet = true

[[machines]]
name = "EX-2"
camera = "gate"
type = "excavator"
hp = 120
year = 2019
bucket_m3 = 0.8

[[machines]]
name = "Loader"
camera = "yard"
type = "rubber_tire_loader"
hp = 150
year = 2018
fuel_type = "hvo"
fuel_price = 1.65

[[machines]]
name = "Mini"
camera = "basement"
type = "excavator"
fuel_type = "electric"
"""
WORKING_L_H, IDLING_L_H = 17.0, 3.5  # what the telematics of EX-1 show


class Habit(NamedTuple):
    passes: int  # to fill a truck
    wait_s: float  # the median, for the next
    lunch_min: tuple[float, float]  # the least and the most


HABITS = {
    "EX-1": Habit(14, 70, (25, 40)),
    "EX-2": Habit(12, 130, (40, 58)),
    "Loader": Habit(8, 70, (25, 45)),
    "Mini": Habit(20, 60, (25, 35)),
}
CYCLE = (("digging", 9), ("swinging", 5), ("dumping", 4), ("swinging", 5))


def simulate(folder: Path) -> Path:
    """Returns the site file."""
    write_text(path := folder / "simulated.toml", SITE + month_map.cameras() + month_map.PLAN)
    month_map.draw_plan(folder / "simulated-plan.png")
    site, rng, (first, end) = read_site(path), Random(0), month_bounds(MONTH, date.min)
    dates = [first + timedelta(n) for n in range((end - first).days)]
    days = {name: {day: list(_day(rng, day, habit, site)) for day in dates} for name, habit in HABITS.items()}
    _write_telematics(folder / "telematics", days["EX-1"], site)
    for day in dates[16:18]:
        del days["EX-2"][day]  # its camera was down
    with atomic(site.store_path) as scratch, database.writing(scratch) as store:
        for camera in site.cameras:
            job = site.job(camera)
            store.add(_recording(rng, job, day, own, site) for day, own in days[job.targets[0].name].items())
    return path


def _recording(rng: Random, job: Job, day: date, rows: list[Seen], site: Site) -> Recording:
    camera, target, duration_s = job.camera or "", job.targets[0], rows[-1][1] / 1000
    machines = [(Tracklet.of(target, job, camera, SIMULATED), rows)]
    marks, places = {}, {target.name: month_map.places_of(target.name, day, duration_s)}
    for fleet in job.fleets:
        segments = [Segment(a / 1000, b / 1000, activity) for a, b, activity, _, _ in rows]
        marks[target.name], lanes = with_trucks(rng, target, segments, fleet)
        for lane, own, its_marks in lanes:
            machines.append((tracklet := Tracklet.of(lane, job, camera, SIMULATED), list(seen(own))))
            marks[tracklet.machine] = its_marks
            places[tracklet.machine] = list(month_map.places_of_trucks(target.name, day, own))
    return Recording(
        name=(name := f"{camera}_{day:%Y%m%d}_070000.mp4"),
        digest=name,
        camera=camera,
        start_s=_opening_s(day, site),
        duration_s=duration_s,
        machines=machines,
        marks=marks,
        places=places,
    )


def _opening_s(day: date, site: Site) -> float:
    return site.parking.working(*day_bounds(day, site.parking.zone))[0][0]


def _day(rng: Random, day: date, habit: Habit, site: Site) -> Iterator[Seen]:
    """Of the working hours. It loads trucks and waits for the next, with a break and lunch, and rests at weekends."""
    at_ms, pace = 0, rng.uniform(0.7, 1.5)
    stop_s = 3600 * rng.uniform(*{4: (7, 8), 5: (0, 0), 6: (0, 0)}.get(day.weekday(), (9, 10)))
    breaks = [(3 * 3600, rng.uniform(10, 20)), (5.3 * 3600, rng.uniform(*habit.lunch_min))]
    spells = [("parked", rng.uniform(600, 2400))]
    while spells:
        for activity, length_s in spells:
            yield at_ms, (at_ms := at_ms + 100 * round(10 * length_s)), activity, rng.uniform(0.85, 0.99), 1.0
        at_s = at_ms / 1000
        is_break = breaks and at_s > breaks[0][0]
        wait_s = 60 * breaks.pop(0)[1] if is_break else min(5 + pace * habit.wait_s * rng.lognormvariate(0, 0.9), 1500)
        load = [(activity, s * rng.uniform(0.8, 1.3)) for activity, s in CYCLE * habit.passes]
        spells = [("idling", wait_s), *load, ("hauling", rng.uniform(5, 40))] if at_s + wait_s < stop_s else []
    ((from_s, to_s),) = site.parking.working(*day_bounds(day, site.parking.zone))
    yield at_ms, ms(to_s - from_s), "parked", 0.99, 1.0


def _write_telematics(folder: Path, days: dict[date, list[Seen]], site: Site) -> None:
    """A reading of the counters at each end of the month."""
    idle_h, all_h = (
        sum(b - a for rows in days.values() for a, b, activity, _, _ in rows if activity not in left_out) / 3.6e6
        for left_out in ({"parked", *WORKING}, {"parked"})
    )
    ends_s = day_bounds(min(days), site.parking.zone)[0], day_bounds(max(days), site.parking.zone)[1]
    for share, time_s in enumerate(ends_s):
        when = {"datetime": local(time_s, UTC).isoformat()}
        litres = 52_000 + share * (WORKING_L_H * (all_h - idle_h) + IDLING_L_H * idle_h)
        machine = {
            "EquipmentHeader": {"EquipmentID": "EX-1"},
            "CumulativeOperatingHours": {"Hour": round(4100 + share * all_h, 1)} | when,
            "CumulativeIdleHours": {"Hour": round(1300 + share * idle_h, 1)} | when,
            "FuelUsed": {"FuelUnits": "litre", "FuelConsumed": round(litres)} | when,
        }
        write_text(folder / f"simulated-{share + 1}.json", json.dumps({"Equipment": [machine]}, indent=1))
