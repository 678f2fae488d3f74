"""One camera's segments of one machine, on their way to the store. It holds what the store cannot take yet."""

import math

from siteplume.analysis.quality import note_clarity
from siteplume.live.updates import MachineUpdate
from siteplume.record.marks import Mark, clipped
from siteplume.record.places import during
from siteplume.record.recording import Tracklet, ms, seen
from siteplume.record.store import Store
from siteplume.site.layout import Place
from siteplume.timeline import Segment, between, joined

MOST_HELD = 200_000  # segments: about ten days of work
OPEN_S = 60.0  # a saved segment is kept this long, to be saved again as one with what continues it


class SegmentBuffer:
    def __init__(self, store: Store, tracklet: Tracklet, now_s: float) -> None:
        self._tracklet, self._began_s = tracklet, now_s
        before, self._floor_s = store.last_monitored(tracklet.machine, tracklet.camera)  # which is never overwritten
        is_same = before and _rounded(before.given_box) == _rounded(tracklet.given_box)
        self.box = before.last_box if before and is_same else tracklet.given_box  # where it was last seen
        self.cautions: list[str] = []
        self.guessed: list[Segment] = []
        self.clarity = 1.0
        self.decided_s, self._unsaved_s = self._floor_s, math.inf
        self._decided: list[Segment] = []
        self._clarities: list[tuple[float, float]] = []
        self._marks: tuple[float, list[Mark]] | None = None  # unsaved
        self._places: tuple[float, list[Place]] | None = None
        self._number = self._saving = 0  # of its tracklet, once that is in the store

    def take(self, update: MachineUpdate, void_from_s: float | None = None) -> list[Segment]:
        """Returns what is newly decided."""
        self.box, self.cautions = update.box or self.box, update.cautions
        if update.marks:
            (held_s, held), (from_s, marks) = self._marks or update.marks, update.marks
            self._marks = min(held_s, from_s), [*clipped(held, held_s, from_s), *marks][-MOST_HELD:]
        if update.places:
            (held_s, stood), (from_s, places) = self._places or update.places, update.places
            self._places = min(held_s, from_s), [*during(stood, held_s, from_s), *places][-MOST_HELD:]
        fresh = [*update.decided, *update.guessed]
        if update.guessed:
            self.clarity = update.clarity
            note_clarity(self._clarities, update.guessed[-1].start_s, update.clarity)
        # A guess that nothing replaces, as when the camera's process died, stands.
        standing = between(self.guessed, 0, fresh[0].start_s if fresh else math.inf)
        decided = joined(between([*standing, *update.decided], self.decided_s, math.inf))
        self.decided_s = decided[-1].end_s if decided else self.decided_s
        self.guessed = joined(between(update.guessed, self.decided_s, math.inf))
        self._decided[-1:] = joined([*self._decided[-1:], *decided])
        del self._decided[:-MOST_HELD]
        if decided or self.guessed:
            self._unsaved_s = min(self._unsaved_s, (self._decided or self.guessed)[0].start_s)
        if void_from_s is not None and (from_s := max(void_from_s, self._floor_s)) < self.decided_s:
            self._decided, self.guessed = between(self._decided, 0, from_s), []
            self.decided_s, self._unsaved_s = from_s, min(self._unsaved_s, from_s)
        return decided

    def save(self, store: Store, now_s: float) -> None:
        """Guesses are saved too, so that a kill loses only seconds. Call `saved` once the transaction has held."""
        self._saving = self._number or store.begin(self._tracklet, ms(self._began_s))
        unsaved = list(seen(between([*self._decided, *self.guessed], self._unsaved_s, math.inf), self._clarities))
        from_ms = ms(self._unsaved_s) if self._unsaved_s < math.inf else None
        store.write(self._saving, self._tracklet.model_copy(update={"last_box": self.box}), from_ms, ms(now_s), unsaved)
        if self._marks:
            store.mark(self._saving, ms(self._marks[0]), self._marks[1])
        if self._places:
            store.place(self._saving, ms(self._places[0]), self._places[1])

    def saved(self) -> None:
        self._number, self._decided = self._saving, [s for s in self._decided[-1:] if s.duration_s < OPEN_S]
        self._unsaved_s, self._marks, self._places = self.guessed[0].start_s if self.guessed else math.inf, None, None
        kept_s = self._decided[0].start_s if self._decided else self.decided_s
        del self._clarities[: max(sum(time_s <= kept_s for time_s, _ in self._clarities) - 1, 0)]


def _rounded(box: tuple[float, ...] | None) -> list[float]:
    return [round(corner, 4) for corner in box or ()]
