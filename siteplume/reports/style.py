"""Names and number formats shared by every report."""

import math
from collections.abc import Mapping
from datetime import datetime, tzinfo
from typing import Any

from siteplume.files.clock import span as span
from siteplume.record.colours import colour as colour
from siteplume.timeline import WORKING

NAMES = {"co2_g": "CO₂", "co_g": "CO", "hc_g": "HC", "nox_g": "NOx", "pm_g": "PM", "fuel_l": "Fuel"}
ENDS = (("from", "low"), ("to", "high"))  # of an interval: the word, and the key


def figure(value: float) -> str:
    """Three significant digits, and never an exponent."""
    return f"{value:,.{max(2 - math.floor(math.log10(abs(value))), 0)}f}" if value else "0"


def amount(value: float | None, quantity: str = "co2_g") -> str:
    if value is None:
        return "n/a"
    if quantity == "fuel_l":
        return f"{figure(value)} L"
    size, unit = next(
        (size, unit) for size, unit in ((1e6, "t"), (1e3, "kg"), (1, "g")) if abs(value) >= size or size == 1
    )
    return f"{figure(value / size)} {unit}"


def amounts(by_quantity: Mapping[str, float | None]) -> list[str]:
    return [amount(by_quantity[quantity], quantity) for quantity in NAMES]


def signed(value: float | None, quantity: str = "co2_g") -> str:
    return amount(value, quantity) if not value else ("+" if value > 0 else "−") + amount(abs(value), quantity)


def ends(intervals: Mapping[str, Any], end: str | int) -> dict[str, float | None]:
    return {quantity: interval and interval[end] for quantity, interval in intervals.items()}


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def hours(seconds: float) -> str:
    return (
        "0"
        if seconds < 0.05
        else span(seconds)
        if seconds < 3600
        else f"{figure(seconds / 3600)} h".replace(".00 ", " ")
    )


def against(ratio: float | None) -> str:
    """In words that cannot be taken for a share."""
    if ratio is None or abs(ratio - 1) < 0.005:
        return "n/a" if ratio is None else "on plan"
    return f"{abs(ratio - 1):.0%} {'over' if ratio > 1 else 'under'}"


def grouped(by_activity: dict[str, Any]) -> dict[str, Any]:
    """With the four kinds of work as one, where they are equal."""
    if not all(activity in by_activity and by_activity[activity] == by_activity["digging"] for activity in WORKING):
        return by_activity
    return {"working" if activity in WORKING else activity: amounts for activity, amounts in by_activity.items()}


def hour(moment: str, zone: tzinfo) -> str:
    return datetime.fromisoformat(moment).astimezone(zone).strftime("%a %H:%M")


def money(cost: float | None, currency: str) -> str:
    if cost is None:
        return "n/a"
    return f"{currency}{' ' * currency[-1:].isalpha()}{cost:,.{2 if 0 < cost < 100 else 0}f}"


def percent(share: float | None, digits: int = 0) -> str:
    return "n/a" if share is None else f"{share:.{digits}%}"


def coverage(share: float | None) -> str:
    """A little is never shown as nothing, nor most as all."""
    if share is not None and (0 < share < 0.005 or 0.995 <= share < 0.9999):
        return "under 1%" if share < 0.5 else "over 99%"
    return percent(share)


def levels(most: float) -> list[float]:
    """Round values from 0 for an axis, the last of them at or above `most`."""
    unit = 10 ** math.floor(math.log10(most / 4))
    step = next(unit * factor for factor in (1, 2, 5, 10) if most / (unit * factor) <= 5)
    return [step * i for i in range(math.ceil(most / step) + 1)]
