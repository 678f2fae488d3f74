"""Choosing where a machine's rates come from. Flags, site files and plans share these keys."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from siteplume.emissions_bridge import calibration, coefficients, emep, fuel, measured, nonroad
from siteplume.emissions_bridge.counters import Counters
from siteplume.emissions_bridge.fuel_keys import FuelKeys, plain_word
from siteplume.emissions_bridge.rate_file import read_rates
from siteplume.emissions_bridge.rates import QUANTITIES, USUAL_IDLE_SHARE, Rates, scaled, two_speed
from siteplume.emissions_bridge.recommendation import by_nonroad
from siteplume.emissions_bridge.telematics import read_counters
from siteplume.emissions_bridge.units import HP_PER_KW
from siteplume.errors import UsageError
from siteplume.files.schema import TableKeys

ENGINE_KEYS: tuple[str, ...] = (
    "type",
    "hp",
    "kw",
    "year",
    "tier",
    "hours",
    "sulphur_ppm",
    "load_factor",
    "carb",
    "lewis",
)
ENGINE_KEYS += ("factors", "age_years")
_OWN_FUEL_KEYS = ("fuel_l_h", "fuel_total_l", "fuel_total_h", "fuel_idle_h", "telematics", "telematics_id")
LARGEST_HP = 4500  # the largest mining trucks and excavators


class RateChoice(TableKeys, FuelKeys):
    catalog: str | None = None
    rates: Path | None = None
    type: str | None = None
    hp: float | None = Field(default=None, ge=1, le=9999)
    kw: float | None = Field(default=None, ge=1, le=7450)
    year: int | None = None
    tier: str | int | None = None
    hours: float | None = Field(default=None, ge=0, le=300_000)
    sulphur_ppm: float | None = Field(default=None, ge=0, le=50_000)
    load_factor: float | None = Field(default=None, gt=0, le=1)
    carb: Path | None = None
    lewis: Path | None = None
    fuel_l_h: dict[str, float] | None = None
    fuel_total_l: float | None = Field(default=None, gt=0)
    fuel_total_h: float | None = Field(default=None, gt=0)
    fuel_idle_h: float | None = Field(default=None, ge=0)
    factors: Annotated[Literal["nonroad", "emep"] | None, BeforeValidator(plain_word)] = None
    age_years: float | None = Field(default=None, ge=0, le=100)
    telematics: Annotated[
        list[Path] | None, BeforeValidator(lambda paths: [paths] if isinstance(paths, str | Path) else paths or None)
    ] = None
    telematics_id: str | None = Field(default=None, min_length=1, coerce_numbers_to_str=True)
    as_keys: ClassVar[bool] = False

    @property
    def is_empty(self) -> bool:
        return all(getattr(self, name) is None for name in RateChoice.model_fields.keys() - TableKeys.model_fields)

    @property
    def has_rates(self) -> bool:
        """A fuel's type or price alone says nothing of how much is burned."""
        return self.fuel_type == "electric" or bool(self._given("catalog", "rates", *ENGINE_KEYS, *_OWN_FUEL_KEYS))

    def resolve(self, folder: Path = Path(), for_one_timeline: bool = False) -> Rates:
        """Files are named from `folder`. A fuel total with no hours is for the one timeline to come."""
        if self.fuel_type == "electric":
            return self.accounted(self._electric())
        rates = self._base(folder)
        if self.fuel_l_h:
            rates = fuel.by_activity(rates, self.fuel_l_h)
        rates = rates or self._by_factors(_default(self.as_keys))
        rates = replace(rates, warnings=(*rates.warnings, *_oddities(rates)))
        if self.machine_type == "off_highway_truck" and not self._given("catalog", "load_factor", *_OWN_FUEL_KEYS):
            caution = (
                "A truck's rates by power are those of a quarry truck that hauls all day, and a road tipper burns "
                f"several times less. For a tipper, give {self.tables.spelled('fuel_l_h')}."
            )
            rates = replace(rates, warnings=(*rates.warnings, caution))
        return self.accounted(self._to_own_fuel(rates, folder, for_one_timeline), self.machine_type)

    def recounted(self, past: Rates) -> Rates:
        return super().recounted(self._by_factors(past))

    def _by_factors(self, rates: Rates) -> Rates:
        return by_nonroad(rates) if self.factors == "nonroad" else rates

    def counters(self, folder: Path = Path()) -> Counters | None:
        """The machine's telematics. In a fleet's files, a machine of a site or a plan is found by its name."""
        if not self.telematics:
            return None
        paths, flag = [folder / path for path in self.telematics], self.tables.spelled("telematics_id")
        return read_counters(paths, self.telematics_id, flag, getattr(self, "name", None))

    def _given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    @property
    def machine_type(self) -> str | None:
        """NONROAD's name for it, where the keys say."""
        named = self.type if self.catalog is None else measured.find(self.catalog)["type"]
        return named and nonroad.find_type(named)

    def _electric(self) -> Rates:
        if burning := self._given("rates", "carb", "lewis", *_OWN_FUEL_KEYS):
            raise UsageError(f"an electric machine burns no fuel; leave out {self.tables.spelled(burning[0])}")
        nothing = two_speed(dict.fromkeys(QUANTITIES, 0.0), dict.fromkeys(QUANTITIES, 0.0))
        assumption = "Its electricity belongs to scope 2, and is not counted. Nor is a generator that charges it."
        return Rates(f"electric-{self.machine_type or 'machine'}", "electric: no exhaust", nothing, (assumption,))

    def _to_own_fuel(self, rates: Rates, folder: Path, for_one_timeline: bool) -> Rates:
        if self.telematics and (rivals := self._given("fuel_total_l", "fuel_total_h", "fuel_idle_h")):
            raise UsageError(
                f"telematics give the fuel total and its hours; leave out {self.tables.spelled(rivals[0])}"
            )
        if self.telematics and (counters := self.counters(folder)):
            return calibration.calibrated(rates, counters, str(folder / self.telematics[0]))
        if self.telematics_id:
            raise UsageError(f"{self.tables.spelled('telematics_id')} needs {self.tables.spelled('telematics')}")
        if self.fuel_total_h is not None and self.fuel_total_l is not None:
            idle_share = USUAL_IDLE_SHARE if self.fuel_idle_h is None else self.fuel_idle_h / self.fuel_total_h
            if idle_share > 1:
                raise UsageError("fuel_idle_h is a part of fuel_total_h, and cannot be more")
            rates = fuel.to_total(rates, self.fuel_total_l, rates.mix(3600 * self.fuel_total_h, idle_share))
            basis = f"The fuel total is for {self.fuel_total_h:g} engine hours, {idle_share:.0%} of them idling."
            return replace(rates, assumptions=(basis, *rates.assumptions))
        if (self.fuel_total_h, self.fuel_idle_h) != (None, None) or (self.fuel_total_l and not for_one_timeline):
            both = " and ".join(map(self.tables.spelled, ("fuel_total_l", "fuel_total_h")))
            raise UsageError(f"give the fuel total with the engine hours that it covers: {both}")
        return replace(rates, fuel_total_l=self.fuel_total_l)

    def _base(self, folder: Path) -> Rates | None:
        described = self._given(*ENGINE_KEYS)
        if described == ["factors"] and self.factors == "nonroad" and self.rates is None:
            described = []  # the engine is that of the measured machine
        if (
            len(self._given("catalog", "rates")) + bool(described) > 1
            or len(self._given("carb", "lewis", "factors")) > 1
        ):
            raise UsageError("give one source of rates: a measured machine, a rate file, or an engine's type and power")
        if self.rates is not None:
            return read_rates(folder / self.rates, self.tables)
        if self.catalog is not None:
            return self._by_factors(_measured(self.catalog))
        return self._from_engine(folder) if described else None

    def _from_engine(self, folder: Path) -> Rates:
        if (self.hp is None) == (self.kw is None):
            raise UsageError("give the engine's power, as either hp or kw")
        hp, tier = self.hp or (self.kw or 0) * HP_PER_KW, None if self.tier is None else str(self.tier)
        if (is_emep := self.factors == "emep") and self.sulphur_ppm is not None:
            raise UsageError(f"EMEP/EEA's factors take no sulphur; leave out {self.tables.spelled('sulphur_ppm')}")
        if self.age_years is not None and not is_emep:
            raise UsageError(f"only EMEP/EEA's factors take an age; give {self.tables.spelled('hours')} for wear")
        if not self.type and not (self.lewis or ((self.carb or is_emep) and self.load_factor)):
            raise UsageError(f"give the machine's type: {', '.join(nonroad.types())}")
        kind = nonroad.find_type(self.type or "excavator")
        engine = nonroad.Engine(kind, hp, self.year, tier, self.hours, self.sulphur_ppm, self.load_factor)
        usual_l_h = nonroad.usual_l_h(kind, hp) if self.type else None
        if is_emep:
            rates = emep.emep_rates(engine, self.age_years)
            engine = replace(engine, year=None, tier="4f" if tier and tier.strip().lower() == "iv" else tier)
        elif self.carb:
            if self.hours is None:
                raise UsageError("CARB's formula needs the engine's hours")
            rates = coefficients.carb_rates(folder / self.carb, hp, engine.load, self.hours, self.tables)
        elif self.lewis:
            has_tier = engine.technologies()[0].get("T0", 0) < 0.5
            rates = coefficients.lewis_rates(folder / self.lewis, hp, has_tier, self.tables)
        else:
            absurd = (f"{hp:.0f} hp is more than any construction machine has. Check it.",) * (hp > LARGEST_HP)
            rates = nonroad.nonroad_rates(engine)
            return replace(
                rates, other=_nearest_measured(engine), warnings=(*rates.warnings, *absurd), usual_l_h=usual_l_h
            )
        is_described = self.type and (self.year or tier)
        return replace(rates, other=nonroad.nonroad_rates(engine) if is_described else None, usual_l_h=usual_l_h)


def _oddities(rates: Rates) -> list[str]:
    """Signs of a slip in a user's own figures."""
    co2 = {activity: amounts["co2_g"] or 0 for activity, amounts in rates.per_second.items()}
    found = ["Idling burns more than any work does. Check the rates."] * (
        co2.get("idling", 0) > max((r for a, r in co2.items() if a != "idling"), default=math.inf)
    )
    gases = ((co2[a], each[q] or 0) for a, each in rates.per_second.items() for q in ("co_g", "hc_g", "nox_g", "pm_g"))
    return found + ["A pollutant's rate is over a tenth of CO2's. Check its unit."] * any(
        0 < whole < 10 * gas for whole, gas in gases
    )


def choose_rates(machine: str | None = None) -> Rates:
    return RateChoice(catalog=machine).resolve()


def _measured(machine: str) -> Rates:
    row = measured.find(machine)
    engine = nonroad.Engine(nonroad.find_type(row["type"]), float(row["hp"]), int(row["year"]))
    other = nonroad.nonroad_rates(engine)
    return replace(measured.measured_rates(machine), other=other, usual_l_h=other.average_l_h)


def _default(as_keys: bool) -> Rates:
    rates = _measured(measured.DEFAULT_MACHINE)
    choices = "the key catalog, type or rates" if as_keys else "--machine, --type or --rates"
    warning = f"No machine was named, so the rates are those of {rates.name}. Choose with {choices}."
    doubts = *rates.doubts, measured.unknown_machine_doubt()
    return replace(rates, warnings=(warning,), doubts=doubts, usual_l_h=None)


def _nearest_measured(engine: nonroad.Engine) -> Rates | None:
    """Of the same type, scaled to this engine's power. Ten years apart count as much as a factor of two in power."""

    def distance(row: dict[str, str]) -> float:
        return (
            abs(math.log2(float(row["hp"]) / engine.hp))
            + abs(int(row["year"]) - (engine.year or int(row["year"]))) / 10
        )

    rows = [row for row in measured.catalogue().values() if nonroad.find_type(row["type"]) == engine.type]
    if (nearest := min(rows, key=distance, default=None)) is None:
        return None
    rates, factor = measured.measured_rates(nearest["id"]), engine.hp / float(nearest["hp"])
    per_second = {activity: scaled(amounts, factor) for activity, amounts in rates.per_second.items()}
    return replace(rates, source=f"{rates.source}, scaled by power to {engine.hp:.4g} hp", per_second=per_second)
