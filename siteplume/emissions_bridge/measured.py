"""The 18 machines whose exhaust Heidari (2014) measured at work.

`machines.csv` restates that thesis's Tables 2-1, 2-2, 2-5 and 2-6, and `modes.csv` its Table 3-4.
"""

import csv
import difflib
import re
from functools import cache
from importlib.resources import files
from statistics import median

from siteplume.emissions_bridge.rates import Amounts, Rates
from siteplume.errors import UsageError
from siteplume.timeline import WORKING

DEFAULT_MACHINE = "cat-320cl"
GASES = ("co2_g", "co_g", "hc_g", "nox_g")


@cache
def _table(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((files(__package__) / "data" / name).read_text("utf-8").splitlines()))


def catalogue() -> dict[str, dict[str, str]]:
    return {row["id"]: row for row in _table("machines.csv")}


def _modes() -> dict[tuple[str, str], dict[str, float]]:
    return {(row["id"], row["mode"]): {gas: float(row[f"{gas}_s"]) for gas in GASES} for row in _table("modes.csv")}


def idle_ratios() -> dict[str, float]:
    """Idle over working rate for each gas: the median of the five machines that have both."""
    modes = _modes()
    return {
        gas: median(modes[m, "idling"][gas] / modes[m, "working"][gas] for m in {m for m, _ in modes}) for gas in GASES
    }


def _find(machine: str) -> dict[str, str]:
    def plain(name: str) -> str:
        return re.sub(r"[\W_]", "", name.casefold())

    names = {plain(row[column]): row for row in catalogue().values() for column in ("id", "model")}
    if plain(machine) in names:
        return names[plain(machine)]
    near = [n for n in names if plain(machine) in n] or difflib.get_close_matches(plain(machine), names, 1, 0.4)
    hint = f"did you mean {names[near[0]]['id']}?" if near else f"choose from {', '.join(catalogue())}"
    raise UsageError(f"unknown machine {machine!r}; {hint}")


def measured_rates(machine: str) -> Rates:
    row, modes = _find(machine), _modes()
    name, co2_g_l = row["id"], float(row["co2_g_l"])
    assumptions = [
        "Digging, swinging, dumping and hauling share one working rate; "
        "the measurements found no difference between them.",
        f"Fuel is CO2 divided by {co2_g_l:g} g per litre (Table 2-6). PM was not measured.",
        "These rates rest on an assumed engine speed, and are about a quarter of those in EPA's NONROAD model. "
        "The choice of rates moves the totals far more than errors of recognition do.",
    ]
    if (name, "working") in modes:
        working, idling = modes[name, "working"], modes[name, "idling"]
        source = f"Heidari (2014), Table 3-4: measured on a {row['model']} ({row['hp']} hp, {row['year']})"
    else:
        share, ratios = float(row["working_share"]), idle_ratios()
        working = {gas: float(row[f"{gas}_s"]) / (share + (1 - share) * ratios[gas]) for gas in GASES}
        idling = {gas: working[gas] * ratios[gas] for gas in GASES}
        source = (
            f"Heidari (2014), Table 2-5: derived from the test average of a {row['model']} ({row['hp']} "
            f"hp, {row['year']})"
        )
        assumptions.insert(
            0,
            "Idle and working rates are derived, not measured. "
            f"They keep the test's average at its {share:.0%} working "
            f"share, with the median idle ratios of five other machines ({ratios['co2_g']:.2f} for CO2).",
        )

    def amounts(gases: dict[str, float]) -> Amounts:
        return {**gases, "pm_g": None, "fuel_l": gases["co2_g"] / co2_g_l}

    return Rates(
        name, source, {**dict.fromkeys(WORKING, amounts(working)), "idling": amounts(idling)}, tuple(assumptions)
    )
