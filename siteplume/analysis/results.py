"""Putting what a video shows into a record, and reading its result back."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from siteplume.analysis.findings import Findings, Watched
from siteplume.analysis.naming import Numbering
from siteplume.analysis.quality import drove_through
from siteplume.record import database
from siteplume.record.machine_result import Evidence, MachineResult
from siteplume.record.marks import WATCHED, Mark, marked
from siteplume.record.parking import Parking
from siteplume.record.recording import FOLLOWS_S, Seen, Tracklet, ms, seen, shifted
from siteplume.record.result import Result, shown
from siteplume.record.store import Store
from siteplume.record.summary import Record
from siteplume.site.job import Job, Target
from siteplume.site.kinds import Kind
from siteplume.site.layout import Place

MOST_TIMES = 5  # in one warning


class CameraRecord:
    """One camera's recordings in the order of their times, so that parking and cycles carry from each to the next."""

    def __init__(self, store: Store, job: Job, camera: str, model: str, is_timed: bool) -> None:
        self._job, self._camera, self._store = job, camera, store
        self._counted = job if is_timed else replace(job, parking=Parking(job.parking.after_min, zone=job.parking.zone))
        self._record, self._model = Record(store, camera, self._counted.parking), model
        self._tracklets: dict[str, tuple[int, Tracklet]] = {}  # by name, each with its number in the store
        self._numberings = defaultdict[Kind, Numbering](Numbering)
        self.from_s = self._to_s = 0.0  # of the last recording
        self.machines: list[tuple[Tracklet, list[Seen]]] = []  # the same, as other records take it
        self.marks: dict[str, list[Mark]] = {}
        self.places: dict[str, list[Place]] = {}

    def add(self, findings: Findings, source: str, start: datetime | None) -> Result:
        """A recording with no clock time follows straight on."""
        duration_s, warnings = ms(findings.duration_s) / 1000, list(findings.warnings)
        follows = start is None or abs(start.timestamp() - self._to_s) <= min(FOLLOWS_S, duration_s / 2)
        from_ms = ms(start.timestamp() if start and not follows else self._to_s)
        self.from_s, to_s = from_ms / 1000, (from_ms + ms(duration_s)) / 1000
        twice_s, self._to_s = self._seen_s(self.from_s, min(to_s, self._to_s)), to_s
        found = [*zip(self._job.targets, findings.machines, strict=True), *self._members(findings, warnings)]
        rows = [list(seen(watched.segments, watched.clarity)) for _, watched in found]
        with self._store.transaction():
            for (target, watched), own in zip(found, rows, strict=True):
                number, tracklet = self._tracklet(target)
                self._store.write(number, tracklet, from_ms, ms(to_s), shifted(own, from_ms))
                self._store.mark(number, from_ms, watched.evidence.marks, from_ms)
        if self._job.parking.working_hours and start is None:
            warnings.append(
                "The site's working_hours were not applied, since the time of day is not known; give --start."
            )
        cautions, self.machines, self.marks, self.places = {}, [], {}, {}
        for (target, watched), own in zip(found, rows, strict=True):
            _, tracklet = self._tracklet(target)
            summed = self._record.machine(tracklet, self.from_s, to_s)
            machine = MachineResult(target, summed.timeline, watched.evidence, tally=summed._tally)
            self.machines.append((tracklet.model_copy(update={"rates": machine._target.rates}), own))
            self.marks |= {tracklet.machine: watched.evidence.marks} if watched.evidence.marks else {}
            self.places |= {tracklet.machine: list(watched.evidence.places)} if watched.evidence.places else {}
            cautions[machine] = watched.warnings
        machines = shown(list(cautions), [t.fleet for t in self._job.rated if not t.is_unnamed])
        for machine in machines:
            warnings += [*machine._target.rates.warnings, *(f"{machine.name}: {text}." for text in cautions[machine])]
            warnings += machine._rate_warnings
            if all(total is None for total in machine.totals.values()):
                remedy = "give it a rate file that has them"
                warnings.append(f"{machine.name}: the model's classes have no emission rates; {remedy}.")
        if not self._job.targets and not any(machine._is_seen for machine in machines):
            warnings.append("No machine was counted. siteplume detect shows what is found.")
        if twice_s > 0.01:
            warnings.append(
                f"{twice_s:.1f} s are also in an earlier recording of the camera {self._camera!r}, and the summary "
                "counts them once. If these are two cameras, keep them in folders of their own."
            )
        warnings += self._job.presentation.cautions
        unique = list(dict.fromkeys(warnings))
        return Result(
            source, duration_s, machines, unique, findings.model, start, self._job.parking, (), self._job.presentation
        )

    def _tracklet(self, target: Target) -> tuple[int, Tracklet]:
        if target.name not in self._tracklets:
            tracklet = Tracklet.of(target, self._counted, self._camera, self._model)
            self._tracklets[target.name] = self._store.begin(tracklet, 0), tracklet
        return self._tracklets[target.name]

    def _members(self, findings: Findings, warnings: list[str]) -> Iterator[tuple[Target, Watched]]:
        """A fleet that comes and goes has a lane though none came, which says when its camera was watching."""
        for fleet in self._job.fleets:
            kind, watched = fleet.each.kind, marked(findings.watched, WATCHED) if fleet.each.fleet else []
            lanes = [lane for lane in findings.others if lane.kind is kind]
            numbers = self._numberings[kind].numbers([lane.evidence for lane in lanes], findings.duration_s)
            nothing = Watched(segments=(), evidence=Evidence(), warnings=[])
            by_number = dict(zip(numbers, lanes, strict=True)) or ({1: nothing} if fleet.each.fleet else {})
            for number, lane in sorted(by_number.items()):
                evidence = replace(lane.evidence, marks=[*lane.evidence.marks, *watched])
                yield fleet.member(number), lane.model_copy(update={"evidence": evidence})
            if lanes and (twins := [t.name for t in self._job.targets if t.rates is fleet.each.rates]):
                warnings.append(
                    f"Every {kind.noun} is counted at the rates given for {twins[0]}. A site file gives each its own."
                )
            if kind is Kind.TRUCK and findings.passing_s:
                times = ", ".join(f"{time_s:.0f}" for time_s in findings.passing_s[:MOST_TIMES])
                more = " and later" * (len(findings.passing_s) > MOST_TIMES)
                warnings.append(f"{drove_through(len(findings.passing_s), f' (at {times} s{more})')}.")

    def _seen_s(self, from_s: float, to_s: float) -> float:
        machines = (
            self._record.machine(tracklet, from_s, to_s) for _, tracklet in self._tracklets.values() if from_s < to_s
        )
        return max((to_s - from_s - machine.seconds["unobserved"] for machine in machines), default=0.0)


def result_of(findings: Findings, job: Job, source: str, start: datetime | None = None) -> Result:
    """Of a video on its own."""
    with database.scratch() as store:
        return CameraRecord(store, job, job.camera or "", findings.model, start is not None).add(
            findings, source, start
        )
