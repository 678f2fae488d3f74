"""One machine's observations in, its activities out, with a bounded delay and a bounded memory."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from siteplume.classifiers.model import Model
from siteplume.features import windowing
from siteplume.features.observation import Observation
from siteplume.features.observer import TrackObserver
from siteplume.numerics.arrays import Array
from siteplume.timeline import Segment
from siteplume.vision.crops import Crop

BLOCK_S = 4.0  # frames are scored this many at a time: more costs less for each, and decides them later
UNGUESSED_S = 0.8  # motion shows this long after it begins, so the newest frames say nothing of themselves


@dataclass(frozen=True, slots=True)
class Decided(Segment):
    """One frame."""

    tick: int = 0
    scores: Mapping[str, float] = field(default_factory=dict)  # of each class, after decoding


class Recogniser:
    """`see` or `push`, and `finish`, give a segment for each frame now decided. A skipped tick starts afresh."""

    def __init__(self, model: Model, block_s: float = BLOCK_S, guesses: bool = False) -> None:
        self._whole, self._rate_hz, self._block = model, model.recipe.rate_hz, round(block_s * model.recipe.rate_hz)
        self._use(model)
        self._observe = TrackObserver(model.observer)
        self._fresh: list[Observation] = []
        self._rows: Array | None = None
        self._scored = 0  # rows
        self._guesses, self._unsettled = guesses, np.empty(0)  # the scores of the rows after those
        self._next_tick = self._undecided_tick = -1

    def _use(self, model: Model) -> None:
        self._model, self._decoder = model, model.decoder()
        self._back, self._ahead = windowing.reach(model.recipe)
        self._at_rest: Array | None = None  # the scores of any window, while all rows are alike

    def see(self, tick: int, crop: Crop) -> list[Segment]:
        return self.push(tick, self._observe(tick, crop))

    def push(self, tick: int, observation: Observation) -> list[Segment]:
        decided = []
        if tick != self._next_tick:
            decided = self.finish()
            self._use(self._whole.for_vehicles if observation.is_vehicle else self._whole)
            self._undecided_tick = tick
        self._next_tick = tick + 1
        self._fresh.append(observation)
        is_warm = self._rows is not None or len(self._fresh) > round(windowing.WARM_UP_S * self._rate_hz)
        if is_warm and self._next_tick % self._block == 0:
            decided += self._score(self._ahead)
        return decided

    def finish(self) -> list[Segment]:
        decided = self._score(0) + self._segments(self._decoder.finish())
        self._rows, self._scored, self._next_tick = None, 0, -1
        return decided

    def guess(self) -> list[Segment]:
        """For one that `guesses`: the frames not yet decided, as they look now. Later frames may change them."""
        if self._rows is None:
            return []
        return self._named(self._decoder.guess(self._unsettled), self._undecided_tick)

    def _score(self, keep: int) -> list[Segment]:
        fresh, self._fresh = self._fresh, []
        if self._rows is None:
            fresh = windowing.warmed_up(fresh, self._model.recipe)
        if fresh:
            rows = windowing.encode(fresh, self._model.codebooks, self._model.recipe.residuals)
            self._rows = rows if self._rows is None else np.vstack([self._rows, rows])
        if self._rows is None:
            return []
        last = settled = max(len(self._rows) - keep, self._scored)
        if self._guesses and keep:  # in the same call, which costs little more
            last = max(len(self._rows) - round(UNGUESSED_S * self._rate_hz), settled + 1)
        if last == self._scored:
            return []
        centres = np.arange(self._scored, last)
        scores, self._unsettled = np.split(self._scores(self._rows, centres), [settled - self._scored])
        if not len(scores):
            return []
        self._rows = self._rows[-(self._back + keep) :]
        self._scored = len(self._rows) - keep
        return self._segments(self._decoder.push(scores))

    def _scores(self, rows: Array, centres: Array) -> Array:
        if len(rows) <= self._back + self._ahead or (rows != rows[0]).any():
            self._at_rest = None
            return self._model.scores(rows, centres)
        if self._at_rest is None:
            self._at_rest = self._model.scores(rows, centres[:1])
        return self._at_rest.repeat(len(centres), axis=0)

    def _segments(self, decided: Array) -> list[Segment]:
        first, self._undecided_tick = self._undecided_tick, self._undecided_tick + len(decided)
        return self._named(decided, first)

    def _named(self, decided: Array, first: int) -> list[Segment]:
        each = (dict(zip(self._model.classes, row, strict=True)) for row in decided.tolist())
        return [
            Decided(tick / self._rate_hz, (tick + 1) / self._rate_hz, *max(own.items(), key=itemgetter(1)), tick, own)
            for tick, own in enumerate(each, first)
        ]
