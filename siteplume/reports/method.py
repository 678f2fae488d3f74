"""How a report's figures were made, in words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from siteplume.emissions_bridge import idling
from siteplume.emissions_bridge.counters import Bounds
from siteplume.emissions_bridge.rates import Rates
from siteplume.files.weekdays import in_words
from siteplume.reports import style
from siteplume.reports.accounts import Account
from siteplume.reports.units import Units
from siteplume.timeline import DOUBT_BELOW

if TYPE_CHECKING:
    from siteplume.reports.report import Report

METER_SLACK = 0.05  # of the running time; an hour meter and a camera agree within it


def rules(report: "Report") -> Iterator[tuple[str, str]]:
    """Each with its subject."""
    result, parking = report.result, report.result._parking
    yield (
        "Counting",
        "Each activity's time is multiplied by its rates, and the fuel by the greenhouse-gas factors. Scope 1, well to "
        "tank (scope 3) and biogenic CO₂ are reported apart. Electricity is not counted. n/a marks what a source does "
        "not cover, and any sum that would include it. The CO₂ among the rates is all that leaves the exhaust; the "
        "CO₂e follows from the fuel alone.",
    )
    if report.is_simulated:
        yield "Activities", "They are simulated. No camera was involved."
    elif result.model:
        yield (
            "Activities",
            f"They were recognised in video by a model that learned from {result.model}. A stretch is doubtful where "
            f"its confidence is below {DOUBT_BELOW:.0%}. Check a sample against the video before you publish.",
        )
    hours = parking.working_hours and result.start and " to ".join(f"{hour:%H:%M}" for hour in parking.working_hours)
    first = f"for the first {parking.after_min:g} minutes" if parking.after_min < float("inf") else "at first"
    yield (
        "Parked",
        f"A camera cannot see whether an engine runs. A still machine counts as idling {first}, and then as parked."
        + f" Outside {hours} it is parked at once." * bool(hours)
        + " Parked time is in no total. Its range runs from the engine being off to its idling throughout.",
    )
    share = "the whole period"
    if result.start and parking.has_time_off:
        share = f"the working hours, {hours or 'all day'} on {in_words(parking.working_days)},"
    yield "Coverage", f"The share of {share} in which a machine was seen. Nothing is counted or estimated for the rest."
    yield (
        "Idle share",
        "Idling time over running time, which is working and idling together. A cycle is one bucket dug and dumped.",
    )
    if any(machine.fleet for machine in result.machines):
        yield (
            "Fleets",
            "A fleet's machines are counted while they are in the picture. A truck's time out of sight, on the road or "
            "behind another machine, is not counted. Several may be in view at once, so a fleet's hours can exceed the "
            "clock's. Its coverage is the share of the time in which its camera had a picture.",
        )
    if report.causes:
        yield (
            "Causes",
            "An excavator or loader has no truck while none stands at it. A truck is being loaded while it stands and "
            "receives buckets, and is queueing while it stands before that, or behind one that is being loaded. They "
            "follow from where the machines are in the picture, which cannot show a break, a fault or an instruction.",
        )
    yield (
        "Intervals",
        "They hold 90% of simulated outcomes, given the doubt in the rates and in recognition. They leave out parked "
        "and unseen time. Machines share their sources, so the ends of their intervals are added.",
    )
    yield "Savings", idling.ASSUMPTION
    if any(len(machine._uses) > 1 for machine in result.machines):
        yield (
            "Changes",
            "Each moment is counted at the rates and the price then in force. Savings and single stretches take the "
            "period's mean idle rate.",
        )
    for machine in (m for m in result.machines if m._target.bucket_m3):
        name, size = report.units.volume
        bucket = f"{style.figure((machine._target.bucket_m3 or 0) / size)} {name}"
        yield f"Output of {machine.name}", f"Each cycle is taken to move a full bucket of {bucket}."


def emits(rates: Rates) -> bool:
    return any(rate for amounts in rates.per_second.values() for rate in amounts.values())


def factors(rates: Rates, units: Units) -> str:
    if not emits(rates):
        return "It burns no fuel."
    (fuel, litres), (mass, grams) = units.fuel, units.mass
    *gases, price = rates.accounting.figures(litres)
    scope_1, upstream, biogenic = ("n/a" if g is None else f"{g / grams:.6g} {mass}" for g in gases)
    cost = "No fuel price was given." if price is None else f"It costs {units.money(price)}."
    return (
        f"{rates.accounting.source}. One {'litre' if fuel == 'L' else 'US gallon'} gives {scope_1} of CO₂e in scope 1, "
        f"{upstream} well to tank, and {biogenic} of biogenic CO₂. {cost}"
    )


def meter_note(account: Account, engine_h: Bounds | None) -> str:
    seen_h = account.total.seconds / 3600
    if engine_h is None:
        return ""
    if engine_h.low > seen_h * (1 + METER_SLACK):
        more = style.hours(3600 * (engine_h.low - seen_h))
        return f"The engine ran at least {more} longer, parked or unseen, so the total is too low."
    if engine_h.high < seen_h * (1 - METER_SLACK):
        less = style.hours(3600 * (seen_h - engine_h.high))
        return f"The engine was off for at least {less} of this time, so idling and savings are too high."
    return "They agree." if engine_h.error <= 2 * METER_SLACK * seen_h else "The readings are too far apart to tell."
