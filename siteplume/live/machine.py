"""What a machine is doing now, by the camera that sees it best. It needs no store, so alerts outlast a full disk."""

import math
from dataclasses import replace

from siteplume.live.buffer import SegmentBuffer
from siteplume.live.counters import Counters
from siteplume.live.events import ActivityEvents
from siteplume.live.updates import MachineUpdate, Timing
from siteplume.record.recording import Tracklet, ms, seen
from siteplume.record.store import Store
from siteplume.timeline import Activity, between

FRESH_S = 6.0  # an activity last seen longer ago is not shown as the present one


class LiveMachine:
    def __init__(self, store: Store, tracklets: list[Tracklet], now_s: float) -> None:
        """With a tracklet for each of its cameras."""
        self.tracklet, self.name = tracklets[0], tracklets[0].name
        self.buffers = {tracklet.camera: SegmentBuffer(store, tracklet, now_s) for tracklet in tracklets}
        self.camera = tracklets[0].camera  # that sees it best
        self._counted_s = self.recorded_until_s
        self._stillness = store.stillness(self.name, max(self._counted_s, now_s))
        self._timings = dict.fromkeys(self.buffers, Timing())
        self.counters, self.events = Counters(self.tracklet, now_s), ActivityEvents(self.name, self._counted_s)

    @property
    def recorded_until_s(self) -> float:
        return max(buffer.decided_s for buffer in self.buffers.values())

    @property
    def decided_still_s(self) -> float:
        return self._stillness.still_ms / 1000

    def decided(self, now_s: float) -> tuple[float, bool]:
        """Until when no camera will revise its activity, and whether any has it in sight."""
        seeing = [b.guessed[0].start_s for camera, b in self.buffers.items() if self._is_fresh(camera, now_s)]
        ends_s = [buffer.guessed[-1].end_s if buffer.guessed else buffer.decided_s for buffer in self.buffers.values()]
        return min(seeing, default=max(ends_s)), bool(seeing)

    def _is_fresh(self, camera: str, now_s: float) -> bool:
        guessed, timing = self.buffers[camera].guessed, self._timings[camera]
        return bool(guessed) and now_s - guessed[-1].end_s <= FRESH_S + timing.delay_s + timing.held_s

    def take(self, camera: str, update: MachineUpdate, timing: Timing) -> None:
        self._timings[camera] = timing
        decided = self.buffers[camera].take(update, timing.void_from_s)
        if camera == self.camera:
            for segment in between(decided, self._counted_s, math.inf):
                self._stillness.add(ms(segment.end_s) - ms(segment.start_s), segment.activity)
                self._counted_s = segment.end_s
            back_ms = ms(self._counted_s - self.buffers[camera].decided_s)
            if timing.void_from_s is not None and back_ms > 0:
                self._stillness.still_ms = max(self._stillness.still_ms - back_ms, 0)
                self._counted_s = self.buffers[camera].decided_s
        if guesses := {name: buffer.guessed[-1] for name, buffer in self.buffers.items() if buffer.guessed}:
            heard_s = {name: guess.end_s + self._timings[name].delay_s for name, guess in guesses.items()}
            stale_s = max(heard_s.values()) - FRESH_S / 2
            fresh = (name for name in guesses if heard_s[name] + self._timings[name].held_s > stale_s)
            self.camera = max(fresh, key=lambda name: self.buffers[name].clarity * (guesses[name].confidence or 1))

    def present(self, now_s: float) -> tuple[str, float | None, float]:
        """The activity, its confidence, and the seconds for which the machine has been still."""
        stillness, guessed = replace(self._stillness), self.buffers[self.camera].guessed
        parked = list(stillness.park(list(seen(between(guessed, self._counted_s, math.inf))), self.tracklet.parking))
        if not parked or not self._is_fresh(self.camera, now_s):
            return Activity.UNOBSERVED.value, None, stillness.still_ms / 1000
        return parked[-1][2], guessed[-1].confidence, stillness.still_ms / 1000
