"""The site file: cameras, and the machines that each one sees."""

import datetime
import tomllib
from pathlib import Path
from typing import Literal, Self
from zoneinfo import available_timezones

from pydantic import Field, SecretStr, field_validator, model_validator

from siteplume.emissions_bridge.operation import PARKED_AFTER_MIN
from siteplume.emissions_bridge.sources import choose_rates
from siteplume.errors import SiteplumeError, UsageError
from siteplume.job import Job, Target
from siteplume.schema import CheckedBox, Strict, validate
from siteplume.tables import key, read_text

LIMIT_MB = 5


class Camera(Strict):
    name: str = Field(min_length=1)
    url: SecretStr | None = None
    user: str | None = None
    password_env: str | None = None
    masks: list[CheckedBox] = []


class Machine(Strict):
    name: str = Field(min_length=1)
    camera: str | None = None  # may be left out where there is only one
    catalog: str | None = None
    rates: str | None = None
    box: CheckedBox | None = None
    bucket_m3: float | None = Field(None, gt=0)


class Site(Strict):
    format_version: Literal[1] = 1
    timezone: str = "UTC"
    store: str = "site.db"
    working_hours: tuple[datetime.time, datetime.time] | None = None
    parked_after_min: float = Field(PARKED_AFTER_MIN, gt=0)
    cameras: list[Camera] = []
    machines: list[Machine] = Field(min_length=1)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name not in available_timezones():
            raise ValueError("not a time zone; write it as in America/New_York")
        return name

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        cameras = [camera.name for camera in self.cameras]
        for kind, names in (("cameras", cameras), ("machines", [machine.name for machine in self.machines])):
            if twice := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"two {kind} are named {twice[0]!r}")
        for machine in self.machines:
            if machine.camera is None and len(cameras) == 1:
                machine.camera = cameras[0]
            if machine.camera not in cameras and (cameras or machine.camera):
                raise ValueError(f"machine {machine.name!r}: camera must name one of the [[cameras]]")
        for machine in self.machines:
            if machine.box is None and sum(other.camera == machine.camera for other in self.machines) > 1:
                raise ValueError(f"machine {machine.name!r} shares its camera, so it needs a box")
        return self


def read_site(path: Path) -> Site:
    try:
        return validate(Site, tomllib.loads(read_text(path, LIMIT_MB)), path)
    except tomllib.TOMLDecodeError as error:
        raise SiteplumeError(f"{path}: not valid TOML: {error}") from None


def site_job(path: Path, video: Path, camera: str | None = None) -> Job:
    """What to watch in a recording. Its camera is the one given, the only one, or the one that its path names."""
    site = read_site(path)
    cameras = [c for c in site.cameras if c.name == camera] if camera else site.cameras
    if len(cameras) > 1:
        cameras = [
            c for c in cameras if f" {key(c.name)} " in f" {key(video.absolute().parent.name)} {key(video.stem)} "
        ]
    if len(cameras) != 1 and (camera or site.cameras):
        names = ", ".join(c.name for c in site.cameras) or "none"
        raise SiteplumeError(f"{video}: say with --camera which camera of {path.name} recorded it ({names})")
    targets = []
    for machine in site.machines:
        if not cameras or machine.camera == cameras[0].name:
            try:
                rates = choose_rates(machine.catalog, path.parent / machine.rates if machine.rates else None)
            except UsageError as error:
                raise SiteplumeError(f"{path}: machine {machine.name!r}: {error}") from None
            targets.append(Target(machine.name, rates, machine.box, machine.bucket_m3))
    if not targets:
        raise SiteplumeError(f"{path}: the camera {cameras[0].name!r} has no machines")
    warnings = ("The site's working_hours were not applied, since the recording's time of day is not known.",)
    masks = tuple(cameras[0].masks) if cameras else ()
    return Job(tuple(targets), masks, site.parked_after_min, warnings if site.working_hours else ())
