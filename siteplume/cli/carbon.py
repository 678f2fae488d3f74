"""Greenhouse gases, the cost of fuel, idle savings and the figure to report, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from siteplume.reports import style

_GASES = {"co2e_g": "CO₂e (scope 1)", "well_to_tank_co2e_g": "CO₂e well to tank", "biogenic_co2_g": "biogenic CO₂"}


def lines(figures: Mapping[str, Any], lead: str, currency: str) -> Iterator[str]:
    """Of anything with `ghg` and `fuel_cost`, and perhaps `idle_savings`."""
    ghg, cost = figures["ghg"], figures["fuel_cost"]
    parts = [f"{style.amount(ghg[key])} {name}" for key, name in _GASES.items() if ghg[key] or key == "co2e_g"]
    yield f"{lead}: {', '.join(parts)}" + ("" if cost is None else f"; the fuel costs {style.money(cost, currency)}")
    yield f"factors: {ghg['source']}"
    for row in (row for row in figures.get("idle_savings", ()) if row["fuel_l"]):
        saved = f"{style.amount(row['fuel_l'], 'fuel_l')} and {style.amount(row['co2e_g'])} CO₂e"
        cost = "" if row["fuel_cost"] is None else f", or {style.money(row['fuel_cost'], currency)} in fuel"
        yield f"switching off after {row['after_min']} idle minutes saves {saved}{cost}"


def advice(machine: Mapping[str, Any]) -> list[str]:
    if not (best := machine["recommended"]) or not (litres := best["totals"]["fuel_l"]):
        return []
    figure = f"{style.amount(best['ghg']['co2e_g'])} CO₂e, from {style.amount(litres, 'fuel_l')} of fuel"
    return [f"To report: {figure}. {best['reason']}"]
