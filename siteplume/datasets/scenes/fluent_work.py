"""A practised operator, whose activities run into each other, and who eases the bucket onto its spot."""

from functools import cached_property

from siteplume.datasets.scenes.work import Work


class FluentWork(Work):
    @cached_property
    def _overlap_s(self) -> float:
        """For which the house may turn during digging and dumping."""
        return self._pace * self._rng.uniform(0.2, 1.4)

    @cached_property
    def _care(self) -> float:
        """The share of swings that end in a creep."""
        return float(self._rng.choice([0.15, 0.8]))

    @property
    def _has_waited(self) -> bool:
        return not self._segments or self._segments[-1].activity == "idling"

    def _swing(self, bearing: float, reach: float, height: float, curl: float, loaded: bool) -> None:
        rng = self._rng
        if not self._has_waited and self._segments[-1].activity in ("digging", "dumping"):
            turn = bearing - self._pose["bearing"]
            self._move(-self._overlap_s, 0.5, bearing=self._pose["bearing"] + turn * rng.uniform(0.03, 0.15))
        super()._swing(bearing, reach, height, curl, loaded)
        if rng.random() < self._care * (1 if loaded else 0.4):
            self._creep()

    def _creep(self) -> None:
        rng, pose = self._rng, self._pose
        seconds = rng.uniform(1.5, 5)
        side, out, up = seconds * rng.choice([-1, 1], 3) * rng.uniform((0.008, 0, 0.02), (0.05, 0.15, 0.15))
        self._move(0, seconds, int(rng.integers(2)), bearing=pose["bearing"] + side)
        self._move(0, seconds, reach=min(pose["reach"] + out, 8.5), height=pose["height"] + up)
        self._label("swinging", seconds)

    def _arrive(self) -> None:
        if self._has_waited:
            if self._rng.random() < self._care:
                self._creep()
        else:
            self._move(-0.5, self._overlap_s, bearing=self._pose["bearing"] + self._rng.normal(0, 0.1))

    def _dig(self) -> None:
        self._arrive()
        super()._dig()

    def _dump(self) -> None:
        self._arrive()
        super()._dump()
