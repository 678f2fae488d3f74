"""One camera's machines on the site's plan, as time goes."""

from collections.abc import Hashable, Iterable
from contextlib import suppress

from siteplume.analysis.landmark_file import LandmarkFile, with_kept
from siteplume.analysis.locating import Locator
from siteplume.analysis.paths import SETTLED_S
from siteplume.errors import SiteplumeError
from siteplume.features.recipe import Recipe
from siteplume.record.places import during
from siteplume.site.job import Job
from siteplume.site.layout import Place

KEPT_S = 1800.0  # a truck is counted only once it stops, and then from when it came
REVISED_S = SETTLED_S + 5

Part = tuple[int, float, float]  # a track's number, from when and until


class Positions:
    def __init__(self, job: Job, recipe: Recipe) -> None:
        job = with_kept(job)
        self.locator = Locator(job.view, recipe)
        self._unwritten = None if job.landmarks else LandmarkFile.of(job)
        self._parts: dict[Hashable, list[Part]] = {}

    def of(self, machine: Hashable, decided: Iterable[Part]) -> tuple[float, list[Place]] | None:
        """Given the newly decided parts of a machine: from when its places replace earlier ones, and the places."""
        if not (new := list(decided)):
            return None
        parts = [part for part in self._parts.get(machine, ()) if part[2] > new[0][1] - REVISED_S] + new
        self._parts[machine], paths = parts, self.locator.paths
        return parts[0][1], [p for n, a, b in parts if n in paths for p in during(paths[n].places, a, b)]

    def tidy(self, now_s: float) -> None:
        for number, path in list(self.locator.paths.items()):
            while path.places and path.places[0][1] < now_s - KEPT_S:
                del path.places[0]
            if not path.places:
                del self.locator.paths[number]
        self.locator.faults.clear()
        if self._unwritten and (first := self.locator.registration.reference):
            with suppress(SiteplumeError):  # it is tried again
                self._unwritten.write(first)
                self._unwritten = None
