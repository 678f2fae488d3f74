"""siteplume trench"""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from siteplume.cli import options, terminal
from siteplume.cli.rate_options import with_rates
from siteplume.errors import UsageError
from siteplume.reports import style

if TYPE_CHECKING:
    from siteplume.emissions_bridge.sources import RateChoice

Size = Annotated[float, Option(metavar="N", help="Of the trench, in metres, or in feet with --units us.")]


@with_rates
def trench(
    choice: "RateChoice",
    length: Size,
    width: Size,
    depth: Size,
    bucket: Annotated[float, Option(metavar="N", help="The bucket's size in m³, or in yd³ with --units us.")],
    soil: Annotated[
        str, Option(metavar="NAME", help="What is dug: common-earth, sandy-clay-loam, sand-gravel or clay.")
    ] = "common-earth",
    setup: Annotated[
        str, Option(metavar="NAME", help="How it is dug: regular, truck-mounted or trench-box.")
    ] = "regular",
    units: Annotated[str, Option(metavar="metric|us", help="The units of the sizes above.")] = "metric",
    as_json: options.Json = False,
) -> None:
    """Estimate how long a trench takes to dig, and what that emits."""
    from siteplume.emissions_bridge.recommendation import recommend
    from siteplume.emissions_bridge.uncertainty import intervals
    from siteplume.emissions_bridge.units import LITRES
    from siteplume.planning.trench import M3_PER_YD3, M_PER_FT, estimate

    if units not in ("metric", "us"):
        raise UsageError("--units: choose metric or us")
    per_ft, per_yd3, unit = (M_PER_FT, M3_PER_YD3, "m³") if units == "metric" else (1, 1, "yd³")
    found, rates = (
        estimate(length / per_ft, width / per_ft, depth / per_ft, bucket / per_yd3, soil, setup),
        choice.resolve(),
    )
    seconds = rates.mix(3600 * found.hours)
    totals, bounds = rates.emitted(seconds), intervals(rates, seconds)
    terminal.tables_read(choice.tables)
    terminal.warn(warnings := [*found.warnings, *rates.warnings, *recommend(rates).warnings])
    account = rates.accounting.to_dict(totals["fuel_l"])
    if as_json:
        us = {"volume_yd3": found.volume_yd3, "yd3_per_h": found.yd3_per_h}
        metric = {name.replace("yd3", "m3"): value * M3_PER_YD3 for name, value in us.items()}
        emissions = {"rates_source": rates.source, "totals": totals, "intervals_90": bounds} | account
        return terminal.print_json({"duration_s": 3600 * found.hours} | metric | us | emissions, warnings)
    print(f"{found.volume_yd3 * per_yd3:,.1f} {unit} at {found.yd3_per_h * per_yd3:.2f} {unit}/h: {found.hours:.2f} h")
    ends = ([f"  90% {word}", *style.amounts(style.ends(bounds, end))] for word, end in style.ENDS)
    terminal.table([["", *style.NAMES.values()], ["total", *style.amounts(totals)], *ends])
    terminal.account(account)
    gallons = [f"Fuel: {litres / LITRES['gal']:.1f} US gal."] if units == "us" and (litres := totals["fuel_l"]) else []
    terminal.notes(
        [*gallons, f"Rates: {rates.source}, at 20% idling. The intervals cover the rates, and not the duration."]
    )
