"""What the first page, the workbook and the terminal say where the chosen rates are far too low."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from siteplume.record.machine_result import MachineResult
from siteplume.reports.accounts import Burn, Interval, interval
from siteplume.reports.units import Units

REMEDY = (
    "To count the whole report by that figure, give analyze or report the flag --factors nonroad. "
    """With a site file, write factors = "nonroad" under {} instead."""
)


class LowRates(NamedTuple):
    headline: tuple[str, str]  # the fault, and what to report
    details: list[str]  # why, and what to do
    co2e_g: float | None = None  # of all the machines at the recommended rates, where those are not the chosen ones
    bounds: Interval | None = None


def low_rates(machines: Sequence[MachineResult], units: Units) -> LowRates | None:
    if not (low := [m for m in machines if m._rate_warnings]):
        return None
    why = defaultdict(list)
    for m in low:
        for text in m._advice.shortfalls:
            why[text].append(m.name)
    details = [f"{', '.join(names)}: {text}" for text, names in why.items()]
    lead = "The rates chosen are far below what such a machine usually burns."
    if not (replaced := [m.name for m in low if not m._advice.is_chosen]):
        return LowRates((lead, "Check them before you report these totals."), details)
    burn = sum((Burn.of(m, m.seconds, m._advice.rates) for m in machines), Burn())
    bounds, names = interval(machines, as_recommended=True), ", ".join(replaced)
    if burn.co2e_g is None or bounds is None:
        figure = f"{units.amount(burn.fuel_l, 'fuel_l')} of fuel instead" if burn.fuel_l else "EPA's figures instead"
        basis = f"That counts {names} at EPA's rates for the same engine."
    else:
        figure, within = f"{units.amount(burn.co2e_g)} of CO₂e instead", " to ".join(map(units.amount, bounds))
        basis = f"That is the whole total with {names} at EPA's rates for the same engine (90% interval: {within})."
    return LowRates((lead, f"Report {figure}."), [basis, *details, REMEDY.format(names)], burn.co2e_g, bounds)
