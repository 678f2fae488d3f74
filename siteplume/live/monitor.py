"""The monitor's one loop: updates in, the store and the alerts kept up to date, and a status out."""

import logging
import queue
import re
import sqlite3
import threading
import time
from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing.reduction import ForkingPickler
from typing import Any

from siteplume.classifiers.model import Model
from siteplume.files.clock import day_bounds, local
from siteplume.live.against_plan import expectation, receipts
from siteplume.live.alerts import Alerts, Channel, alert_json
from siteplume.live.check import Watch
from siteplume.live.machine import LiveMachine
from siteplume.live.memory import Tidier
from siteplume.live.snapshots import Snapshots
from siteplume.live.status import of_machines
from siteplume.live.supervisor import Supervisor
from siteplume.live.turns import turns
from siteplume.live.updates import CameraUpdate, Health, targets_of
from siteplume.numerics.threads import cores
from siteplume.record.recording import Tracklet, ms
from siteplume.record.result import added
from siteplume.record.store import FOOTAGE, Store
from siteplume.record.summary import Record
from siteplume.reports import style
from siteplume.site.job import Job, Target
from siteplume.site.site_file import Site

SAVE_EVERY_S = 1.0
ADD_UP_EVERY_S = 3.0
DOUBT_LASTS_S = 300.0  # so that footage on the edge of a warning is one event
CLOCK_SLACK_S = 10.0
MOST_EVENTS = 10_000  # that wait for a broker: some hours of one machine's work

log = logging.getLogger("siteplume")


def _gist(health: Health) -> str:
    """A frame rate that wavers is no news."""
    return health.state + re.sub(r"\d+\.\d", "", health.detail)


class Monitor:
    """Other threads may read `status()`, `snapshots` and `alerts`, and take `events`."""

    def __init__(self, site: Site, watches: list[Watch], trained_on: str, store: Store) -> None:
        self.site, self._watches, self._trained_on, self._store = site, watches, trained_on, store
        now_s, self._zone = time.time(), site.parking.zone
        self._record, self._jobs, self._began_s = Record.of_site(site, store), {w.name: w.job for w in watches}, now_s
        tracklets = defaultdict(list)
        for w in watches:
            for target in w.job.targets:
                tracklets[target.name].append(Tracklet.of(target, w.job, w.name, trained_on))
        self._machines = {name: LiveMachine(store, own, now_s) for name, own in tracklets.items()}
        known = store.machines()
        for camera, fleet in ((w.name, fleet) for w in watches for fleet in w.job.fleets):
            # Those of an earlier run have a part in today's totals.
            for number in range(1, len(known) + 2):
                if number == 1 or fleet.member(number).name in known:
                    self._machine(fleet.member(number), camera)
        self.alerts = Alerts(
            store, now_s, [Channel.WEBHOOK] * bool(site.alerts.webhook) + [Channel.MQTT] * bool(site.mqtt)
        )
        self.events: deque[dict[str, Any]] = deque(maxlen=MOST_EVENTS)
        self.snapshots = Snapshots(site)
        self._health = {w.name: Health() for w in watches}
        self._turns = dict(zip(self._health, turns(len(watches), max(cores() // 2, 1)), strict=True))
        self._well_s = {name: now_s + turn.starts_after_s for name, turn in self._turns.items()}
        self._doubted_s: dict[str, float] = {}
        self._today: dict[str, dict[str, Any]] = {}
        self._expectation, self._against_plan = expectation(site), dict[str, Any]()
        self.receipts = receipts(site, self._expectation)
        self._store_fault: str | None = None
        self._saved_s = self._added_s = 0.0
        self._save(now_s)

    def run(self, own: Model | None, stopped: threading.Event) -> None:
        """Each camera is sent the site's `own` model. Without one, they share the bundled model."""
        inbox: queue.SimpleQueue[tuple[str, CameraUpdate]] = queue.SimpleQueue()
        model = bytes(ForkingPickler.dumps(own))  # as a pipe would, but once for all cameras
        supervisors = [
            Supervisor(w.name, w.address, partial(self._job, w), model, self._turns[w.name], inbox)
            for w in self._watches
        ]
        tidier = Tidier()
        try:
            while not stopped.is_set():
                with suppress(queue.Empty):
                    self._take(*inbox.get(timeout=0.2))
                    while True:
                        self._take(*inbox.get_nowait())
                if abs((now_s := time.time()) - self._saved_s) >= SAVE_EVERY_S:
                    self._alert(now_s)
                    if self.alerts.recent and self.alerts.recent[-1].raised_ms == ms(now_s):
                        self.snapshots.keep_all()
                    self._save(now_s)
                    tidier.now_and_then()
        finally:
            for supervisor in supervisors:
                supervisor.stop()
            self._added_s = 0.0
            self._save(time.time())

    def _job(self, watch: Watch) -> Job:
        """A machine that has a box is first looked for where it was last seen."""
        targets = (replace(t, box=t.box and self._machines[t.name].buffers[watch.name].box) for t in watch.job.targets)
        return replace(watch.job, targets=tuple(targets))

    def _take(self, camera: str, update: CameraUpdate) -> None:
        before, health = self._health[camera], update.health
        if health.state != "connecting" and _gist(health) != _gist(before):
            log.info("camera %s: %s", camera, ": ".join(filter(None, (health.state, health.detail))))
        if health.dropped and not before.dropped:
            log.warning("camera %s: frames are being dropped, since this computer cannot keep up", camera)
        self._health[camera] = health
        targets = targets_of(self._jobs[camera], update.machines)
        self.snapshots.take(camera, [target.name for target in targets], update)
        for target, own in zip(targets, update.machines, strict=False):
            self._machine(target, camera).take(camera, own, update.timing)

    def _machine(self, target: Target, camera: str) -> LiveMachine:
        """A fleet gains one whenever more of it are in view than ever before."""
        if target.name not in self._machines:
            tracklet = Tracklet.of(target, self._jobs[camera], camera, self._trained_on)
            # A new dict, since other threads may be reading the old one.
            self._machines = self._machines | {target.name: LiveMachine(self._store, [tracklet], self._began_s)}
        return self._machines[target.name]

    def _save(self, now_s: float) -> None:
        self._saved_s = now_s
        buffers = [buffer for machine in self._machines.values() for buffer in machine.buffers.values()]
        try:
            with self._store.transaction():
                for buffer in buffers:
                    buffer.save(self._store, now_s)
                self.alerts.save(self._store)
            for buffer in buffers:
                buffer.saved()
            self.alerts.saved(now_s)
            self._store_fault = None
            self.alerts.end("store", "", now_s)
            if abs(now_s - self._added_s) >= ADD_UP_EVERY_S:
                self._add_up(now_s)
        except sqlite3.Error as error:
            self._store_fault = str(error)
            message = f"The store cannot be written ({error}). Results wait in memory, and totals stand still."
            self.alerts.begin("store", "", message, now_s)

    def _add_up(self, now_s: float) -> None:
        today, self._added_s = day_bounds(local(now_s, self._zone).date(), self._zone), now_s
        self._today = {name: self._sums(machine, *today) for name, machine in self._machines.items()}
        self._against_plan = self._expectation.against(self._today) if self._expectation else {}
        for machine in self._machines.values():
            machine.counters.update(self._record, now_s)
            if self.site.mqtt:
                self.events.extend(list(machine.events.read(self._store, *machine.decided(now_s))))

    def _sums(self, machine: LiveMachine, from_s: float, to_s: float) -> dict[str, Any]:
        found = self._record.machine(machine.tracklet, from_s, to_s)
        return {"seconds": {a: s for a, s in found.seconds.items() if s and a != "unobserved"}, "totals": found.totals}

    def _alert(self, now_s: float) -> None:
        rules, current = self.site.alerts, {("store", "")}
        for name, health in self._health.items():
            if health.state in ("watching", "blank"):
                self._well_s[name] = now_s
                continue
            current.add(("camera_down", name))
            if (down_s := now_s - self._well_s[name]) >= rules.camera_down_s:
                message = f"Camera {name} is down: {health.detail or 'no answer'}."
                self.alerts.begin("camera_down", name, message, now_s, down_s)
        for name, machine in self._machines.items():
            activity, _, still_s = machine.present(now_s)
            if still_s >= 60 * rules.idle_min and activity == "idling":
                message = f"{name} has idled for {style.span(60 * rules.idle_min)}."
                self.alerts.begin("idling", name, message, now_s, still_s)
            # Work that is only guessed does not end it.
            if max(still_s, machine.decided_still_s) >= 60 * rules.idle_min and activity != "parked":
                current.add(("idling", name))
            if cautions := machine.buffers[machine.camera].cautions:
                self._doubted_s[name] = now_s
                self.alerts.begin(FOOTAGE, name, f"{machine.tracklet.fleet or name}: {'; '.join(cautions)}.", now_s)
            if now_s - self._doubted_s.get(name, 0) < DOUBT_LASTS_S:
                current.add((FOOTAGE, name))
        if fault := self._clock_fault(now_s):
            current.add(("clock", ""))
            self.alerts.begin("clock", "", fault, now_s)
        day = local(self._added_s, self._zone).date()
        for quantity, limit in rules.daily_limits.items():
            current.add(("daily_limit", subject := f"{day} {quantity}"))
            if sum(sums["totals"][quantity] or 0 for sums in self._today.values()) > limit:
                message = f"{style.NAMES[quantity]} on {day} has passed the limit of {style.amount(limit, quantity)}."
                self.alerts.begin("daily_limit", subject, message, now_s)
        for alert in self.alerts.open():
            if (alert.kind, alert.subject) not in current:
                self.alerts.end(alert.kind, alert.subject, now_s)

    def _clock_fault(self, now_s: float) -> str | None:
        if (until_s := max(machine.recorded_until_s for machine in self._machines.values())) < now_s + CLOCK_SLACK_S:
            return None
        until = local(until_s, self._zone).isoformat(" ", "seconds")
        return f"The store has results up to {until}, and takes no earlier ones. Check this computer's clock."

    def status(self) -> dict[str, Any]:
        now_s = time.time()
        cameras = [
            {
                "name": name,
                "state": h.state,
                "detail": h.detail,
                "last_frame_age_s": h.last_frame_s and now_s - h.last_frame_s,
            }
            | {"frames": h.frames, "dropped_frames": h.dropped, "damaged_frames": h.damaged, "breaks": h.breaks}
            for name, h in self._health.items()
        ]
        problem = (
            self._store_fault
            or self._clock_fault(now_s)
            or ("the monitor is stuck" if now_s - self._saved_s > 30 else None)
        )
        return {
            "format_version": 1,
            "time": local(now_s, self._zone).isoformat(timespec="seconds"),
            "store_error": problem,
            "cameras": cameras,
            "machines": of_machines(list(self._machines.values()), self._today, now_s),
            "today": added(sums["totals"] for sums in self._today.values()),
            "plan": self._against_plan or None,
            "alerts": [alert_json(alert) for alert in reversed(self.alerts.recent) if alert.kind != FOOTAGE],
        }
