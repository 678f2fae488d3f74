"""Gases and units as people write them in a column's heading."""

from siteplume.emissions_bridge.rates import QUANTITIES

QUANTITY_NAMED = {quantity.partition("_")[0]: quantity for quantity in QUANTITIES}
QUANTITY_NAMED |= {"thc": "hc_g", "pm10": "pm_g", "diesel": "fuel_l"}
GRAMS = {"mg": 1e-3, "g": 1.0, "kg": 1e3, "lb": 453.59237}
LITRES = {"ml": 1e-3, "l": 1.0, "litres": 1.0, "liters": 1.0, "gal": 3.785411784}
SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}
HP_PER_KW = 1.341022


def words(heading: str) -> list[str]:
    return [word for word in heading.split() if word not in ("per", "rate", "1")]


def flows(sizes: dict[str, float]) -> dict[str, float]:
    """Each unit of flow, such as `kg h`, in grams or litres a second."""
    return {f"{size} {time}": amount / seconds for size, amount in sizes.items() for time, seconds in SECONDS.items()}
