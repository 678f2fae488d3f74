"""What `analyze` was asked, from flags or from Python, and the job that follows for each video."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from siteplume.classifiers.model import Model, choose_model
from siteplume.emissions_bridge.fuel_keys import FuelKeys
from siteplume.emissions_bridge.sources import RateChoice
from siteplume.errors import UsageError
from siteplume.files.clock import parse_time, zone_named
from siteplume.numerics.boxes import Box
from siteplume.record.parking import Parking
from siteplume.record.pictures import PictureStore
from siteplume.site.job import Job, Target
from siteplume.site.kinds import Kind, kind_of, rates_for, typical_rates
from siteplume.site.outline import parse_outline
from siteplume.site.presentation import Presentation, UnitSystem
from siteplume.video.naming import Origin, origin
from siteplume.video.reader import Video


class Settings:
    def __init__(
        self,
        choice: RateChoice,
        box: str | Sequence[float] | None,
        masks: Sequence[str | Sequence[float]],
        site: Path | None,
        camera: str | None,
        bucket_m3: float | None,
        parked_after_min: float | None,
        timezone: str | None,
        day_first: bool | None = None,
        pictures: bool = True,
        units: UnitSystem | None = None,
        all_machines: bool = False,
        causes: bool = False,
        outline: str | Sequence[Sequence[float]] | None = None,
    ) -> None:
        self._masks, self._camera, self._site = tuple(map(Box.parse, masks)), camera, None
        self._day_first, self._all, self._causes = day_first, all_machines, causes
        try:
            self._outline = () if outline is None else parse_outline(outline)
        except ValueError as error:
            raise UsageError(f"outline: {error}") from None
        if site is None:
            if camera is not None:
                raise UsageError("a camera is named in a site file; give --site too")
            self._job = _job_of(choice, None if box is None else Box.parse(box), bucket_m3, all_machines)
        elif not choice.is_empty or any(option is not None for option in (box, bucket_m3, timezone)):
            raise UsageError("a site file gives the time zone and each machine's rates, box and bucket; leave them out")
        else:
            from siteplume.site.site_file import read_site

            self._site = read_site(site)
        parking = self._site.parking if self._site else Parking(zone=zone_named(timezone or "UTC"))
        self._parking = parking if parked_after_min is None else replace(parking, after_min=parked_after_min)
        self.zone = parking.zone
        self.presentation = (self._site.presentation if self._site else Presentation()).overridden(pictures, units)

    def job_for(self, video: Path) -> Job:
        job = self._site.job_for(video, self._camera) if self._site else self._job
        return replace(
            job.with_all(partial(typical_rates, fuel=self._site)) if self._site and self._all else job,
            masks=(*job.masks, *self._masks),
            parking=self._parking,
            presentation=self.presentation,
            finds_causes=job.finds_causes or self._causes,
            outline=self._outline or job.outline,
        )

    def origin(self, video: Video, start: datetime | None) -> Origin:
        """Given a `start`, nothing need be asked about the date in its name."""
        known = origin(video.path, video.created, self.zone, bool(self._day_first) if start else self._day_first)
        return known._replace(start=start, told_by="") if start else known

    @property
    def store_path(self) -> Path | None:
        return self._site.store_path if self._site else None

    @property
    def picture_store(self) -> PictureStore | None:
        return self._site.picture_store if self._site and self.presentation.pictures else None

    @property
    def receipts(self) -> list[str]:
        """Of the tables that the site file names."""
        return self._site.receipts if self._site else []

    def time(self, moment: str | datetime | None) -> datetime | None:
        return None if moment is None else parse_time(str(moment), self.zone)

    def model(self, path: Path | None, method: str | None, device: str) -> Model:
        if self._site and path is None and method is None:
            path = self._site.beside(self._site.model)
        return choose_model(path, method, device)


def _job_of(choice: RateChoice, box: Box | None, bucket_m3: float | None, all_machines: bool) -> Job:
    kind = kind_of(choice)
    if not all_machines:
        rates = rates_for(choice, kind, for_one_timeline=True)
        return Job((Target(rates.name, rates, box, bucket_m3, kind),))
    # That one machine is electric says nothing of the others.
    fuel = FuelKeys(ghg=choice.ghg) if choice.fuel_type == "electric" else choice
    rates = rates_for(choice, kind, for_one_timeline=True) if choice.has_rates else typical_rates(kind, fuel)
    is_of_one = bool(rates.fuel_total_l)
    is_named = box or is_of_one or (kind is not Kind.TRUCK and (choice.has_rates or bucket_m3))
    job = Job((Target(rates.name, rates, box, bucket_m3, kind),) if is_named else ())
    is_shared = choice.has_rates and not is_of_one
    return job.with_all(lambda own: rates if own is kind and is_shared else typical_rates(own, fuel))
