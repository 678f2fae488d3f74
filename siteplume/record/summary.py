"""The one way from a period of the record to a result. It sums a day at a time, and holds no segments."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from siteplume.emissions_bridge.counters import Bounds
from siteplume.emissions_bridge.rates import Rates, as_one
from siteplume.emissions_bridge.recommendation import recommend
from siteplume.errors import SiteplumeError, UsageError
from siteplume.files.clock import clock_hours, day_bounds, days, local, parse_time, span
from siteplume.files.table_options import counted
from siteplume.record import exhibits
from siteplume.record.machine_result import Evidence, Listing, MachineResult
from siteplume.record.marks import Mark, Visit, clipped
from siteplume.record.parking import Parking
from siteplume.record.pictures import PictureStore
from siteplume.record.places import during
from siteplume.record.recording import FOLLOWS_S, Recording, Tracklet, ms
from siteplume.record.result import SIMULATED, SIMULATED_WARNING, DayRow, Result, shown
from siteplume.record.sights import Sight, rivalries
from siteplume.record.store import FOOTAGE, Store
from siteplume.record.tally import OWN_RATES, CycleCounter, Tally
from siteplume.site.job import Target
from siteplume.site.layout import Place
from siteplume.site.presentation import Presentation
from siteplume.timeline import Segment, Timeline, between

if TYPE_CHECKING:
    from siteplume.site.site_file import Machine, Site

LONGEST_DAYS = 3660
MOST_QUOTED = 5  # of the recordings' own warnings


@dataclass(frozen=True)
class Record:
    """A store, with the time zone and working hours to read it by. Its results can list segments while it is open."""

    store: Store
    name: str
    parking: Parking
    listed: Mapping[str, "Machine"] | None = None  # the site file's machines
    warnings: Sequence[str] = field(default_factory=list)
    presentation: Presentation = field(default_factory=Presentation)
    folder: Path = Path()  # of the site file
    pictures: PictureStore | Path | None = None  # a site's, or the folder whose results have their own
    as_recommended: bool = False  # count at the recommended rates, where those differ

    @classmethod
    def of_site(cls, site: "Site", store: Store) -> "Record":
        listed, pictures = {machine.name: machine for machine in site.machines}, site.picture_store
        return cls(store, site.path.name, site.parking, listed, (), site.presentation, site.path.parent, pictures)

    def extent(self) -> tuple[float, float]:
        """All that it holds, with the working hours around its first and last recordings."""
        if not (spans := [(m.from_s, m.to_s) for m in self.store.machines().values()]):
            raise SiteplumeError(f"{self.name}: its record holds nothing yet")
        if recorded := self.store.recorded_span():
            spans.append(self.parking.whole_shifts(*recorded))
        return min(a for a, _ in spans), max(b for _, b in spans)

    def bounds(self, since: str | None = None, until: str | None = None) -> tuple[float, float]:
        """Of the period that a user asks for; by default its `extent`. One date for both means that day."""
        zone, (first_s, last_s) = self.parking.zone, self.extent()
        from_s = parse_time(since, zone).timestamp() if since else first_s
        to_s = parse_time(until, zone).timestamp() if until else last_s if last_s > from_s else from_s + 1
        if from_s == to_s == (day := day_bounds(local(from_s, zone).date(), zone))[0]:
            to_s = day[1]
        if not 0 < ms(to_s) - ms(from_s) <= LONGEST_DAYS * 86_400_000:
            begin, end = (local(t, zone).isoformat(" ", "seconds") for t in (from_s, to_s))
            raise UsageError(f"from {begin} to {end}: the end must follow the start, within {LONGEST_DAYS} days")
        return from_s, to_s

    def result(self, from_s: float, to_s: float) -> Result:
        """Of the site's machines, and of any since removed from its file that were seen in the period."""
        everyone, zone = self.store.machines(), self.parking.zone
        asked = [
            m
            for key, m in everyone.items()
            if self.listed is None or (m.latest.fleet or key) in self.listed or (m.from_s < to_s and m.to_s > from_s)
        ]
        names, days_of, seen_s = defaultdict(set), {}, {}
        for t in (m.latest for m in asked):
            names[_stem(t)].add(t.machine.removeprefix(t.name))
        # A fleet's lanes come together, and in order.
        places = {m.latest.fleet or m.latest.machine: index for index, m in reversed(list(enumerate(asked)))}
        asked.sort(key=lambda m: (places[m.latest.fleet or m.latest.machine], len(m.latest.name), m.latest.name))
        sights = {m.latest.machine: Sight.of(self.store, m.latest, from_s, to_s) for m in asked}
        for watched in asked:
            t, cycles = watched.latest, self.store.cycles_before(watched.latest.machine, from_s)
            is_twin, whole, own = names[_stem(t)] > {t.machine.removeprefix(t.name)}, Tally(), []
            sight = sights[t.machine]
            for _, begin_s, end_s in days(from_s, to_s, zone):
                part = sight.during(begin_s, end_s)
                whole.add(tally := self._tally(part, cycles, part.marks(), whole))
                day = self._priced(part, tally, is_twin)
                own.append(DayRow(day, "; ".join(watched.cameras), local(begin_s, zone)))
            seen_s[t.machine] = whole.duration_s - whole.seconds["unobserved"]
            days_of[self._priced(sight, whole, is_twin, sight.marks())] = own
        machines = shown(list(days_of), self.listed or ())
        rows = [row for machine in machines for row in days_of[machine]]
        warnings = [*self.warnings, *self._cautions(machines), *self._footage(from_s, to_s)]
        warnings += [*self.presentation.cautions, *rivalries(list(sights.values()), seen_s)]
        known = {m.latest.fleet or key for key, m in everyone.items()}
        warnings += [
            f"{name} has never been seen, and is in no total." for name in self.listed or () if name not in known
        ]
        model = "; ".join(dict.fromkeys(m.latest.model for m in asked if m.latest.model)) or None
        warnings[:0] = [SIMULATED_WARNING] * (SIMULATED in (model or ""))
        rows.sort(key=lambda row: row.start.timestamp() if row.start else 0)
        duration_s, start = (ms(to_s) - ms(from_s)) / 1000, local(from_s, zone)
        unique = list(dict.fromkeys(warnings))
        return Result(self.name, duration_s, machines, unique, model, start, self.parking, rows, self.presentation)

    def machine(self, tracklet: Tracklet, from_s: float, to_s: float) -> MachineResult:
        sight, cycles = Sight.of(self.store, tracklet, from_s, to_s), self.store.cycles_before(tracklet.machine, from_s)
        return self._priced(sight, self._tally(sight, cycles, marks := sight.marks()), marks=marks)

    def recorded_days(self) -> Iterator[DayRow]:
        """Each day on which a machine has recordings, over those and that day's working hours."""
        zone = self.parking.zone
        for key, watched in self.store.machines().items():
            by_day = defaultdict(list)
            for r in self.store.recordings_of(key):
                start_s = r.start_s or 0.0
                for day, from_s, to_s in days(start_s, (ms(start_s) + ms(r.duration_s)) / 1000, zone):
                    by_day[day].append((from_s, to_s, r.camera, (r.name, r.result.rpartition("/")[0])))
            for day, parts in by_day.items():
                starts_s, ends_s, cameras, links = zip(*parts, strict=True)
                hours = self.parking.shifts(*day_bounds(day, zone)) if self.parking.working_hours else []
                from_s, to_s = min([*starts_s, *(a for a, _ in hours)]), max([*ends_s, *(b for _, b in hours)])
                machine = self.machine(watched.latest, from_s, to_s)
                if machine._is_seen or not machine.fleet:
                    yield DayRow(machine, "; ".join(sorted(set(cameras))), local(from_s, zone), links)

    def _tally(self, sight: Sight, cycles: CycleCounter, marks: list[Mark], joining: Tally | None = None) -> Tally:
        from_s, to_s = sight.from_s, sight.to_s
        hours = [
            ((ms(a) - ms(from_s)) / 1000, (ms(b) - ms(from_s)) / 1000) for a, b in self.parking.shifts(from_s, to_s)
        ]
        clock = [(hour, end_s - from_s) for hour, end_s in clock_hours(from_s, to_s, self.parking.zone)]
        return Tally.of(sight.rows(), hours, cycles, clock, joining, marks, bool(sight.tracklet.fleet))

    def _priced(self, sight: Sight, tally: Tally, is_twin: bool = False, marks: Sequence[Mark] = ()) -> MachineResult:
        """A twin shares its name with another camera's machine, and so is called by its camera too."""
        t, from_s, to_s = sight.tracklet, sight.from_s, sight.to_s
        listed = (self.listed or {}).get(t.fleet or t.machine)
        where = "" if is_twin else t.machine.removeprefix(t.name)
        name, fleet = t.machine.removesuffix(where), t.fleet.removesuffix(where)

        def recounted(past: Rates) -> Rates:
            rates = listed.recounted(past) if listed else past
            return recommend(rates).rates if self.as_recommended else rates

        in_force = {number: recounted(self.store.rates(number)) for number in tally.by_rates if number != OWN_RATES}
        uses = [(in_force[n], tally.by_rates[n]) for n in in_force] or [(recounted(t.rates), {})]
        bucket_m3, kind = (listed.bucket_m3, listed.sought or t.kind) if listed else (t.bucket_m3, t.kind)
        engine_hours = partial(self._engine_hours, None if t.fleet else listed, from_s, to_s)
        listing = Listing(sight.rows, in_force, engine_hours, sight.places)
        target = Target(name, as_one(uses), None, bucket_m3, kind, fleet)
        exhibit = partial(exhibits.in_record, self.store, self.pictures, t, from_s)
        return MachineResult(target, listing, Evidence(marks=list(marks)), tally=tally, uses=uses, exhibit=exhibit)

    def _engine_hours(self, machine: "Machine | None", from_s: float, to_s: float) -> Bounds | None:
        counters = machine.counters(self.folder) if machine else None
        return counters.engine_hours(from_s, to_s) if counters else None

    def _cautions(self, machines: list[MachineResult]) -> Iterator[str]:
        for machine in machines:
            yield from (text for rates, _ in machine._uses for text in rates.warnings)
            yield from machine._rate_warnings
            if machine._tally.unseen_hours_s > 1:
                yield machine._coverage_warning(self.parking)

    def _footage(self, from_s: float, to_s: float) -> Iterator[str]:
        doubts = {alert.subject: alert.message for alert in self.store.alerts_during(FOOTAGE, from_s, to_s)}
        yield from (f"For part of this period, {message}" for message in doubts.values())
        yield from _quoted((r.name, r.warnings) for _, r in self.store.recordings(from_s, to_s) if r.start_s)
        twice_s, ends_s = defaultdict[str, float](float), defaultdict[str, float](float)
        for _, r in self.store.recordings(from_s, to_s):
            if r.start_s:
                if (overlap_s := min(ends_s[r.camera] - r.start_s, r.duration_s)) > FOLLOWS_S:
                    twice_s[r.camera] += overlap_s
                ends_s[r.camera] = max(ends_s[r.camera], r.start_s + r.duration_s)
        for camera, seconds in twice_s.items():
            yield f"Recordings of the camera {camera!r} overlap for {span(seconds)}. A machine's time is counted once."


def end_to_end(record: Record, folder: Path, untimed: Sequence[tuple[Recording, Result]]) -> Result:
    """For results with no clock time, which no record can hold. Each keeps its own parked time and cycles."""
    parts, segments, at_s = defaultdict(list), defaultdict[str, list[Segment]](list), 0.0
    results, placed, marks = [result for _, result in untimed], [], defaultdict[str, list[Mark]](list)
    visits, stood = list[Visit](), defaultdict[str, list[Place]](list)
    for recording, result in untimed:
        placed.append(recording.model_copy(update={"start_s": at_s}))
        for machine in result.machines:
            parts[machine.name].append(machine)
            segments[machine.name] += between(machine.timeline, 0, result.duration_s, -at_s)
            marks[machine.name] += clipped(machine._evidence.marks, 0, result.duration_s, -at_s)
            stood[machine.name] += during(machine._evidence.places, 0, result.duration_s, -at_s)
        visits += [visit.later(at_s) for visit in result.visits]  # which end with their videos
        at_s += result.duration_s
    machines = []
    for key, own in parts.items():
        target = max((m._target for m in own), key=lambda target: target.bucket_m3 or 0)
        uses, timeline = [use for m in own for use in m._uses], Timeline(segments[key], at_s)
        cycles, exhibit = sum(m.cycles for m in own), partial(exhibits.laid_end_to_end, folder, placed, key)
        target = replace(target, rates=as_one(uses))
        evidence = Evidence(places=stood[key], marks=marks[key])
        machines.append(MachineResult(target, timeline, evidence, cycles, uses=uses, exhibit=exhibit))
    laid = [f"These {len(results)} results have no clock time, so they are laid end to end."] * (len(results) > 1)
    model = "; ".join(dict.fromkeys(result.model for result in results if result.model)) or None
    rows = [DayRow(machine, "", None, ((result.source, ""),)) for result in results for machine in result.machines]
    quoted = _quoted((result.source, result._own_warnings) for result in results)
    warnings = [*record.warnings, *laid, *(text for machine in machines for text in machine._rate_warnings), *quoted]
    return Result(
        record.name, at_s, machines, warnings, model, _days=rows, _presentation=record.presentation, _visits=visits
    )


def _stem(tracklet: Tracklet) -> str:
    """Its name, less its number in a fleet."""
    return tracklet.name.rpartition(" ")[0] if tracklet.fleet else tracklet.name


def _quoted(recordings: Iterable[tuple[str, list[str]]]) -> list[str]:
    """From each one's name and warnings."""
    doubted = (f"{name}: {' '.join(warnings)}" for name, warnings in recordings if warnings)
    quoted, more = list(islice(doubted, MOST_QUOTED)), sum(1 for _ in doubted)
    return quoted + [f"{counted(more, 'more recording')} had warnings, which their own reports give."] * bool(more)
