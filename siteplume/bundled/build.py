"""Rebuild the bundled models from seeds and photographs: `python -m siteplume.bundled.build PHOTOS WORK`.

Each stage leaves its product in WORK and is skipped if that is there, so a build that was stopped goes on.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import typer

from siteplume.bundled.rendering import on_all_cores, rendered_scenes, rendered_sites, rendered_stills
from siteplume.bundled.site_recordings import record_site
from siteplume.classifiers import training
from siteplume.classifiers.model import BUNDLED
from siteplume.cli import terminal
from siteplume.datasets.collection import Example
from siteplume.datasets.recordings import Recording, record_all
from siteplume.datasets.scenes.scene import FIXED_FROM
from siteplume.datasets.scenes.site import CIRCLED, LABOURING
from siteplume.features import windowing
from siteplume.features.encoder import Encoder
from siteplume.features.observer import VEHICLES_FILE, Observer
from siteplume.features.recipe import METHODS, VEHICLES, Recipe
from siteplume.files.npz import read_archive, write_archive
from siteplume.numerics.arrays import Array
from siteplume.numerics.threads import one_thread
from siteplume.timeline import RUNNING
from siteplume.vision import detector

SITES = 1500  # of stills
SCENES, SCENE_S = 585, 40  # seeds from 1000 up are kept for scoring
FIXED_SEEDS = range(FIXED_FROM, FIXED_FROM + 130)  # for a method that does not follow
FLEETS, FLEET_S = 99, 45
HARD_FLEETS, HARD_S = {CIRCLED: range(99, 159), LABOURING: range(123, 163)}, 20
FINDS_FROM = (
    "EfficientNet-Lite0's ImageNet weights, renders, and the photographs of Construction Site Safety v30 "
    "by Roboflow Universe Projects, CC BY 4.0"
)
TRAINED_ON = f"{{scenes}}, and no real video (it finds machines by what it learned from {FINDS_FROM})"


def build(photos: Path, work: Path) -> None:
    """PHOTOS is the folder of training photographs, with its boxes.csv."""
    from siteplume.bundled import network_training
    from siteplume.bundled.photos import read_photos

    with one_thread():
        data = read_photos(photos, corrected=True), rendered_stills(work, SITES), work
        segmenter = {"graph": network_training.segmenter(*data)}
        write_archive(detector.FILE, {"trained_on": FINDS_FROM}, {"graph": network_training.detector(*data)})
    del data
    for method in METHODS:
        build_method(method, segmenter, work)
    build_vehicles(segmenter, work)


def framed_for(recipe: Recipe, examples: list[Example]) -> list[Example]:
    """A method that does not follow learns from whole pictures as well as boxes."""
    return [
        example if recipe.follow or i % 3 == 0 else replace(example, box=None) for i, example in enumerate(examples)
    ]


def build_method(method: str, segmenter: dict[str, Array], work: Path) -> None:
    recipe = METHODS[method]
    examples = framed_for(recipe, rendered_scenes(work, range(SCENES) if recipe.follow else FIXED_SEEDS, SCENE_S))
    observer = Observer(recipe, segmenter)
    with terminal.progress(f"Reading scenes for {method}", len(examples)) as advance:
        recordings = record_all(examples, observer, work / "features", advance)
    scenes = (
        f"{len(examples)} rendered scenes of excavators"
        + f" and {FLEETS + sum(map(len, HARD_FLEETS.values()))} of whole fleets" * recipe.follow
    )
    _fit(recordings, observer, scenes, BUNDLED / f"{method}.npz", work)


def build_vehicles(segmenter: dict[str, Array], work: Path) -> None:
    observer, sites = Observer(VEHICLES, segmenter), rendered_sites(work, range(FLEETS), FLEET_S)
    sites += [site for family, seeds in HARD_FLEETS.items() for site in rendered_sites(work, seeds, HARD_S, family)]
    recordings = on_all_cores(
        "Reading sites", partial(record_site, observer=observer, cache_dir=work / "features"), sites
    )
    _fit(
        [r for r in recordings if r.observations],
        observer,
        f"{len(sites)} rendered scenes of whole fleets",
        VEHICLES_FILE,
        work,
    )


class _Unsure(Encoder):
    """The encoder is all but perfect on the scenes that it learned from, and the SVMs would heed nothing else.

    So they learn from what it says of measures that are each somewhat off, as another site's are.
    """

    def __init__(self, graph: Array, recordings: Sequence[Recording]) -> None:
        super().__init__(graph)
        measures = np.stack([o.joints for recording in recordings[::5] for o in recording.observations.values()])
        self._mean, self._deviation, self._rng = measures.mean(axis=0), measures.std(axis=0), np.random.default_rng(0)

    def __call__(self, measures: Array, centres: Array) -> Array:
        rng, count = self._rng, measures.shape[1]
        gains = np.exp(rng.normal(0, 0.36, count)) * (rng.random(count) > 0.2)
        off = self._mean + (measures - self._mean) * gains + self._deviation * rng.normal(0, 0.6, count)
        return super().__call__(off.astype(np.float32), centres)


def _fit(recordings: Sequence[Recording], observer: Observer, scenes: str, path: Path, work: Path) -> None:
    unsure = None
    if observer.recipe.kinematics:
        graph = _encoder(recordings, work / f"encoder-{path.name}")
        observer, unsure = replace(observer, encoder_weights={"graph": graph}), _Unsure(graph, recordings)
    with terminal.progress(f"Training {path.stem}", None):
        training.fit(recordings, observer, TRAINED_ON.format(scenes=scenes), encoder=unsure).save(path)


def measured_runs(recordings: Sequence[Recording]) -> list[tuple[Array, Array]]:
    recipe, runs = METHODS["default"], []
    for recording in recordings:
        labels = training.labels(recording, recipe)
        for ticks in recording.runs():
            if seen := windowing.warmed_up([recording.observations[tick] for tick in ticks], recipe):
                targets = [RUNNING.index(labels[tick]) if tick in labels else -1 for tick in ticks]
                runs.append((np.stack([observation.joints for observation in seen]), np.array(targets)))
    return runs


def _encoder(recordings: Sequence[Recording], path: Path) -> Array:
    if not path.exists():
        from siteplume.bundled.encoder_training import exported, train

        write_archive(path, {}, {"graph": exported(train(measured_runs(recordings)))})
    return read_archive(path, 100)[1]["graph"]


if __name__ == "__main__":
    typer.run(build)
