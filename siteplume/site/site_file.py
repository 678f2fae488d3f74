"""The site file: cameras, the machines that each one sees, and what to alert on."""

import datetime
import re
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainValidator, SecretStr, TypeAdapter, field_validator, model_validator

from siteplume.emissions_bridge.fuel_keys import FuelKeys
from siteplume.emissions_bridge.sources import RateChoice
from siteplume.errors import SiteplumeError, UsageError
from siteplume.files.clock import zone_named
from siteplume.files.dates import taken_apart
from siteplume.files.schema import CheckedBox, Name, Strict, load_toml, refuse_twins, validate
from siteplume.files.tables import key
from siteplume.files.weekdays import EVERY_DAY, read_weekdays
from siteplume.numerics.boxes import Box
from siteplume.record.parking import PARKED_AFTER_MIN, Parking
from siteplume.record.pictures import PictureStore
from siteplume.site.feeds import AlertRules, Broker
from siteplume.site.ground import fit_of, parse_ground
from siteplume.site.job import Fleet, Job, Target
from siteplume.site.kinds import Kind, kind_of, rates_for
from siteplume.site.layout import Fit, Ground
from siteplume.site.map_keys import MapKeys, ZoneKeys, check_together, layout_of
from siteplume.site.outline import Outline, parse_outline
from siteplume.site.presentation import Presentation, UnitSystem


class Camera(Strict):
    name: Name
    url: SecretStr | None = None
    user: str | None = None
    password_env: str | None = None
    transport: Literal["tcp", "udp"] = "tcp"
    masks: list[CheckedBox] = []
    outline: Annotated[Outline, PlainValidator(parse_outline)] = ()
    ground: Annotated[Ground, PlainValidator(parse_ground)] = ()

    def fit(self) -> Fit:
        try:
            return fit_of(self.name, self.ground)
        except ValueError as error:
            raise ValueError(f"camera {self.name!r}: {error}") from None


def _one_or_each(box: Any) -> Box | dict[str, Box] | None:
    is_by_camera = isinstance(box, dict) and any(isinstance(corners, list) for corners in box.values())
    kind: Any = dict[str, CheckedBox] if is_by_camera else CheckedBox | None
    return TypeAdapter(kind).validate_python(box)


def _one_or_more(camera: Any) -> list[str]:
    return TypeAdapter(list[str]).validate_python(camera if isinstance(camera, list) else [camera])


class Machine(RateChoice):
    as_keys: ClassVar[bool] = True
    name: Name
    camera: Annotated[list[str], PlainValidator(_one_or_more)] = []  # may be left out where there is only one
    box: Annotated[Box | dict[str, Box] | None, PlainValidator(_one_or_each)] = None
    bucket_m3: float | None = Field(None, gt=0)
    kind: Kind | None = None  # for rates that name no type
    fleet: bool = False  # it stands for every machine of its kind that the camera sees

    def box_on(self, camera: str | None) -> Box | None:
        return self.box.get(camera or "") if isinstance(self.box, dict) else self.box

    @property
    def sought(self) -> Kind | None:
        """Its kind. None where its rates are wrong, which is no reason to refuse a report of the past."""
        try:
            return self.kind or kind_of(self, Kind.TRUCK if self.fleet else Kind.EXCAVATOR)
        except SiteplumeError:
            return None

    def target(self, folder: Path, camera: str | None) -> Target:
        kind = self.sought or kind_of(self)
        rates = rates_for(self, kind, folder)
        return Target(self.name, rates, self.box_on(camera), self.bucket_m3, kind, self.name * self.fleet)


class Site(FuelKeys):
    format_version: Literal[1] = 1
    name: Name | None = None
    units: UnitSystem = "metric"
    currency: str = Field("", max_length=8)
    pictures: bool = True
    pictures_mb: float = Field(500, ge=1)
    timezone: str = "UTC"
    store: str = "site.db"
    model: str | None = None
    plan: str | None = None
    working_hours: tuple[datetime.time, datetime.time] | None = None
    working_days: Annotated[frozenset[int], PlainValidator(read_weekdays)] = EVERY_DAY
    parked_after_min: float = Field(PARKED_AFTER_MIN, gt=0)
    causes: bool = False
    alerts: AlertRules = AlertRules()
    mqtt: Broker | None = None
    cameras: list[Camera] = []
    machines: list[Machine] = Field(min_length=1)
    map: MapKeys = MapKeys()
    zones: list[ZoneKeys] = Field([], max_length=200)
    _path: Path
    _fits: list[Fit]

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            zone_named(name)
        except UsageError:
            raise ValueError("not a time zone; write it as in America/New_York") from None
        return name

    @field_validator("working_hours", mode="before")
    @classmethod
    def _as_people_write_them(cls, hours: Any) -> Any:
        if isinstance(hours, str):
            hours = re.split(r" ?[-–] ?| to ", hours)
        if not isinstance(hours, list):
            return hours
        times = [_time_of_day(hour) for hour in hours]
        if (
            len(hours) == 2
            and re.fullmatch(r"[1-9]([:.]\d\d)?", str(hours[1]))
            and str(times[1]) < str(times[0]) < "13"
        ):
            raise ValueError("they end before they start; add pm, or use a 24-hour clock")
        return times

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        cameras = [camera.name for camera in self.cameras]
        refuse_twins("cameras", cameras)
        try:
            refuse_twins("machines", [machine.name for machine in self.machines])
        except ValueError as error:
            raise ValueError(f'{error}; list one that two cameras see once, with camera = ["north", "south"]') from None
        if "idle_min" in self.alerts.model_fields_set and self.alerts.idle_min >= self.parked_after_min:
            raise ValueError("alerts.idle_min must be below parked_after_min, or the machine is parked first")
        if self.working_hours and any(hour.tzinfo for hour in self.working_hours):
            raise ValueError("working_hours are in the site's timezone; write them with no offset")
        for machine in self.machines:
            machine.inherit(self)
            machine.camera = list(dict.fromkeys(machine.camera or cameras * (len(cameras) == 1)))
            if not set(machine.camera) <= set(cameras) or (cameras and not machine.camera):
                raise ValueError(f"machine {machine.name!r}: camera must name one of the [[cameras]], or list several")
            boxed = machine.box if isinstance(machine.box, dict) else None
            if not set(boxed or ()) <= set(machine.camera) or (machine.box and not boxed and len(machine.camera) > 1):
                form = ", ".join(f'"{camera}" = [x0, y0, x1, y1]' for camera in machine.camera)
                raise ValueError(
                    f"machine {machine.name!r}: write a box for each of its cameras, as box = {{ {form} }}"
                )
        for camera in cameras or [""]:
            for machine in (seen := [machine for machine in self.seen_by(camera) if not machine.fleet]):
                if machine.box_on(camera) is None and len(seen) > 1:
                    where = f" for {camera!r}" * (len(machine.camera) > 1)
                    raise ValueError(f"machine {machine.name!r} shares its camera, so it needs a box{where}")
        for fleet in (machine for machine in self.machines if machine.fleet):
            self._check_fleet(fleet)
        return self

    @model_validator(mode="after")
    def _on_one_plan(self) -> Self:
        self._fits = [camera.fit() for camera in self.cameras if camera.ground]
        refuse_twins("zones", [zone.name for zone in self.zones])
        check_together([camera.ground for camera in self.cameras if camera.ground], self.zones, self.map)
        return self

    def _check_fleet(self, fleet: Machine) -> None:
        where, camera = f"fleet {fleet.name!r}", "".join(fleet.camera)
        if fleet.box:
            raise ValueError(f"{where}: its machines come and go, so it has no box")
        if len(fleet.camera) > 1:
            raise ValueError(f"{where}: one machine could be counted on two cameras; give each camera its own fleet")
        for other in (machine for machine in self.machines if machine is not fleet):
            if re.fullmatch(rf"{re.escape(fleet.name)} \d+", other.name):
                raise ValueError(f"{where}: numbers its own machines, so give {other.name!r} another name")
            if other.sought is fleet.sought and other in self.seen_by(camera) and other.box_on(camera) is None:
                remedy = "make them one" if other.fleet else "give that a box"
                raise ValueError(f"{where}: the camera cannot tell its machines from {other.name!r}; {remedy}")

    def seen_by(self, camera: str | None) -> list[Machine]:
        return [machine for machine in self.machines if not camera or camera in machine.camera]

    @property
    def path(self) -> Path:
        return self._path

    @property
    def parking(self) -> Parking:
        return Parking(self.parked_after_min, self.working_hours, zone_named(self.timezone), self.working_days)

    @property
    def receipts(self) -> list[str]:
        """Of the rate files that have been read, and of the ground points."""
        return [*(line for machine in self.machines for line in machine.tables.receipts), *map(str, self._fits)]

    def beside(self, name: str | None) -> Path | None:
        """A file that the site file names."""
        return None if name is None else self._path.parent / name

    @property
    def store_path(self) -> Path:
        return self._path.parent / self.store

    @property
    def picture_store(self) -> PictureStore:
        """Beside the store. It is neither filled nor shown where `pictures` is off."""
        return PictureStore(self.store_path.with_name(f"{self.store_path.name}.pictures"), self.pictures_mb)

    @property
    def presentation(self) -> Presentation:
        layout = layout_of(self._fits, self.zones, self.map, self._path.parent) if self._fits or self.zones else None
        return Presentation(self.name, self.units, self.currency, self.pictures, layout)

    def job(self, camera: Camera | None) -> Job:
        targets, (masks, name) = [], (tuple(camera.masks), camera.name) if camera else ((), None)
        for machine in self.seen_by(name):
            try:
                targets.append(machine.target(self._path.parent, name))
            except UsageError as error:
                raise SiteplumeError(f"{self._path}: machine {machine.name!r}: {error}") from None
        return Job(
            tuple(target for target in targets if not target.fleet),
            masks,
            self.parking,
            roams=True,
            camera=name,
            is_from_site=True,
            presentation=self.presentation,
            fleets=tuple(Fleet(target) for target in targets if target.fleet),
            finds_causes=self.causes,
            outline=camera.outline if camera else (),
            ground=camera.ground if camera else (),
            site_path=self._path,
        )

    def job_for(self, video: Path, camera: str | None = None) -> Job:
        """What to watch in a recording. Its camera is the one given, the only one, or the one that its path names."""
        cameras = [c for c in self.cameras if c.name == camera] if camera else self.cameras
        if len(cameras) > 1:
            # The file's own name counts first, and then each folder outwards. "north 2" is a better match than "north".
            matches = (
                [c for c in cameras if f" {key(c.name)} " in f" {key(part)} "]
                for part in reversed(video.absolute().parts)
            )
            named = next(filter(None, matches), [])
            cameras = [c for c in named if not any(c is not o and key(c.name) in key(o.name) for o in named)]
        if len(cameras) != 1 and (camera or self.cameras):
            names = ", ".join(c.name for c in self.cameras) or "none"
            raise SiteplumeError(f"{video}: say with --camera which camera of {self._path.name} recorded it ({names})")
        if not (job := self.job(cameras[0] if cameras else None)).rated:
            raise SiteplumeError(f"{self._path}: the camera {cameras[0].name!r} has no machines")
        return job


def _time_of_day(hour: Any) -> Any:
    """`7:00`, `5:30 pm` and `24:00`, which pydantic would refuse."""
    if type(hour) not in (str, int):
        return hour
    try:
        day, second, zone = taken_apart(str(hour).strip(), bare_time=True)
        if day or zone or second is None:
            raise ValueError
    except ValueError:
        raise ValueError('write them as ["07:00", "17:30"], with no date or offset') from None
    return (datetime.datetime.min + datetime.timedelta(seconds=second)).time()


def read_site(path: Path) -> Site:
    return site_from(load_toml(path), path)


def site_from(data: dict[str, Any], path: Path) -> Site:
    site = validate(Site, data, path)
    site._path = path
    return site
