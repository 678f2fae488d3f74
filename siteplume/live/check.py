"""Checking a site before it is monitored: its file, and a look through each camera."""

from contextlib import closing
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from siteplume.analysis.landmark_file import with_kept
from siteplume.analysis.quality import STRAYED, absence, cautions, faults
from siteplume.analysis.registration import Registration
from siteplume.analysis.watching import on_site
from siteplume.classifiers.model import Model
from siteplume.emissions_bridge.rates import QUANTITIES
from siteplume.errors import SiteplumeError
from siteplume.live.address import Address, address_of
from siteplume.live.sources.interface import Trouble
from siteplume.live.stream import Stream, rate_caution
from siteplume.reports import drawing
from siteplume.site.job import Job
from siteplume.site.site_file import Site
from siteplume.video.frames import Frame, on_ticks

LOOK_S = 4.0


class Watch(NamedTuple):
    name: str
    address: Address
    job: Job


def watches(site: Site, model: Model) -> list[Watch]:
    """Raises for anything that would go wrong only hours into a run."""
    if not site.cameras:
        raise SiteplumeError(f"{site.path}: has no [[cameras]] to monitor")
    found = [Watch(camera.name, address_of(site, camera), with_kept(site.job(camera))) for camera in site.cameras]
    for watch in found:
        if watch.address.is_http:
            import_module("siteplume.live.sources.http")  # which needs an extra
        if not watch.job.rated:
            raise SiteplumeError(f"{site.path}: the camera {watch.name!r} has no machines")
        if watch.job.view.fleet:
            model.observer.tracker(watch.job.view)  # which refuses a model that cannot follow one
        for target in watch.job.rated:
            totals = target.rates.emitted(dict.fromkeys(model.classes, 1.0))
            if lacking := [q for q in QUANTITIES if q in site.alerts.daily_limits and totals[q] is None]:
                raise SiteplumeError(f"{site.path}: alerts.daily_limits: {target.name!r} has no rate for {lacking[0]}")
    return found


def look(name: str, address: Address, rate_hz: float) -> tuple[list[Frame], float | None]:
    """A few seconds of frames, and how many a second the camera sends. They are read first, so that none is late."""
    stream = Stream(address, rate_hz)
    try:
        with closing(stream.connection()) as timed:
            frames = islice(on_ticks(timed, rate_hz, stream.reception.upright), round(LOOK_S * rate_hz) + 1)
            return list(frames), stream.reception.fps
    except Trouble as trouble:
        raise SiteplumeError(f"camera {name} ({address.shown}): {trouble}") from None


def snapshot(watch: Watch, model: Model, path: Path) -> list[str]:
    """Save a picture with the site file's boxes and masks, and the machines as found. Returns any warnings."""
    view, rate_hz = watch.job.view, model.recipe.rate_hz
    tracker = model.observer.tracker(view)
    frames, fps = look(watch.name, watch.address, rate_hz)
    for frame in frames:
        states = on_site(tracker.update(frame), view)
    picture, slow = drawing.masked(frame.picture, view.masks, view.outline), rate_caution(fps)
    loose = [state for number, state in states.items() if number >= len(view.boxes) and state.counted]
    for fleet in (fleet.each for fleet in watch.job.fleets):
        for member in (state for state in loose if state.kind is fleet.kind):
            drawing.outline(picture, member.box, f"{fleet.name}: found", "hauling", below=True)
    warnings = [f"camera {watch.name}: {slow}."] * bool(slow)
    if view.ground:
        (registration := Registration(view.landmarks)).update(frame, None)
        warnings += [f"camera {watch.name}: {text}." for text in registration.cautions]
    for number, target in enumerate(watch.job.targets):
        state = (
            states.get(number)
            if view.boxes
            else next((s for s in loose if s.kind is target.kind or not view.fleet), None)
        )
        if target.box:
            drawing.outline(picture, target.box, f"{target.name}: box", "unobserved")
        if state:
            drawing.outline(picture, state.box, f"{target.name}: found", "digging", below=True)
        missing = f"{absence(target.kind, tracker.kinds_seen)}; it is unobserved until one is"
        found = cautions(faults(frame, state), target.kind) if state else [missing]
        found += [STRAYED] * bool(view.boxes and number in tracker.strayed)
        warnings += [f"{target.name}: {text}." for text in found]
    drawing.save(picture, path)
    return warnings
