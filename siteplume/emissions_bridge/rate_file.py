"""A user's own rates: a table with a row for each activity and a column for each gas, with units in the headings."""

from pathlib import Path

from siteplume.emissions_bridge.rates import QUANTITIES, Amounts, Rates
from siteplume.errors import SiteplumeError
from siteplume.tables import Row, key, read_table
from siteplume.timeline import WORKING
from siteplume.vocabulary import activity_for

LIMIT_MB = 5
CO2_G_PER_L = 2679.6  # Eq. 2-2 of Heidari (2014), for diesel that burns wholly to CO2
# Several times what the largest mining excavator burns. A rate above this has the wrong unit.
MOST_PER_SECOND = {"co2_g": 3000.0, "co_g": 50.0, "hc_g": 50.0, "nox_g": 50.0, "pm_g": 50.0, "fuel_l": 1.0}

_ACTIVITY_HEADINGS = ("activity", "mode", "state")
_QUANTITIES = {quantity.partition("_")[0]: quantity for quantity in QUANTITIES} | {
    "thc": "hc_g",
    "pm10": "pm_g",
    "diesel": "fuel_l",
}
_GRAMS = {"mg": 1e-3, "g": 1.0, "kg": 1e3, "lb": 453.59237}
_LITRES = {"ml": 1e-3, "l": 1.0, "litres": 1.0, "liters": 1.0, "gal": 3.785411784}
_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}


def read_rates(path: Path) -> Rates:
    expected = "an activity column and rates such as co2_g_s or fuel_l_h"
    rows = read_table(
        path, lambda header: len(header) > 1 and any(h in _ACTIVITY_HEADINGS for h in header), expected, LIMIT_MB
    )
    if not rows:
        raise SiteplumeError(f"{path}: holds no rates")
    columns, ignored = _columns(path, list(rows[0].cells))
    if not columns:
        raise SiteplumeError(f"{path}: found no header row with {expected}")
    columns = {quantity: column for quantity, column in columns.items() if any(row.cells[column[0]] for row in rows)}
    per_second: dict[str, Amounts] = {}
    for row in rows:
        word = next(row.cells[heading] for heading in _ACTIVITY_HEADINGS if heading in row.cells)
        activity = (
            "working" if key(word) in ("working", "work", "non idle", "non idling") else activity_for(word) or key(word)
        )
        if not activity or activity in per_second:
            raise row.error(f"{activity} has a row already" if activity else "names no activity")
        per_second[activity] = _amounts(row, columns)
    if "working" in per_second:
        if strange := [a for a in per_second if a != "working" and not activity_for(a)]:
            raise SiteplumeError(f"{path}: {strange[0]!r} is not an activity that the 'working' row leaves open")
        per_second = dict.fromkeys(WORKING, per_second.pop("working")) | per_second
    assumptions = [f"The column {heading!r} of the rate file was not used." for heading in ignored]
    if ("co2_g" in columns) != ("fuel_l" in columns):
        assumptions.append(f"Fuel and CO2 follow from each other at {CO2_G_PER_L:g} g per litre of diesel.")
    return Rates(path.stem, f"rate file {path.name}", per_second, tuple(assumptions))


def _columns(path: Path, headings: list[str]) -> tuple[dict[str, tuple[str, float]], list[str]]:
    """For each quantity, its heading and the factor to grams or litres a second; and the headings left over."""
    columns, ignored = {}, []
    for heading in headings:
        name, *unit = [word for word in heading.split() if word not in ("per", "rate", "1")] or [""]
        if name not in _QUANTITIES:
            ignored += [heading] if heading not in ("", "format version", *_ACTIVITY_HEADINGS) else []
            continue
        quantity = _QUANTITIES[name]
        sizes = _LITRES if quantity == "fuel_l" else _GRAMS
        if len(unit) != 2 or unit[0] not in sizes or unit[1] not in _SECONDS:
            raise SiteplumeError(f"{path}: the column {heading!r} needs a unit, as in {quantity}_s or {quantity}_h")
        if quantity in columns:
            raise SiteplumeError(f"{path}: two columns give {name}")
        columns[quantity] = heading, sizes[unit[0]] / _SECONDS[unit[1]]
    return columns, ignored


def _amounts(row: Row, columns: dict[str, tuple[str, float]]) -> Amounts:
    given = {quantity: row.number(heading) * factor for quantity, (heading, factor) in columns.items()}
    for quantity, rate in given.items():
        if not 0 <= rate <= MOST_PER_SECOND[quantity]:
            heading = columns[quantity][0]
            raise row.error(f"{heading} is {row.cells[heading]}, which no machine emits; check its sign and unit")
    if "co2_g" in given:
        given.setdefault("fuel_l", given["co2_g"] / CO2_G_PER_L)
    elif "fuel_l" in given:
        given["co2_g"] = given["fuel_l"] * CO2_G_PER_L
    return {quantity: given.get(quantity) for quantity in QUANTITIES}
