"""siteplume rates"""

from typing import TYPE_CHECKING, Any

from siteplume.cli import options, terminal
from siteplume.cli.rate_options import with_rates
from siteplume.reports import style

if TYPE_CHECKING:
    from siteplume.emissions_bridge.rates import Rates
    from siteplume.emissions_bridge.sources import RateChoice


@with_rates
def rates(choice: "RateChoice", as_json: options.Json = False) -> None:
    """List the machines that have rates, or show one machine's rates."""
    from siteplume.emissions_bridge.recommendation import recommend
    from siteplume.emissions_bridge.uncertainty import intervals

    if choice.is_empty:
        return _catalogue(as_json)
    best = recommend(chosen := choice.resolve())
    terminal.tables_read(choice.tables)
    terminal.warn(warnings := [*chosen.warnings, *best.warnings])
    average = intervals(chosen, chosen.mix(3600)) if "idling" in chosen.per_second else None
    if as_json:
        other = chosen.other and _described(chosen.other)
        advice = {"other_source": other, "recommended": average and best.to_dict(chosen.mix(3600))}
        return terminal.print_json(_described(chosen) | {"intervals_90": average} | advice, warnings)
    for source in filter(None, (chosen, chosen.other)):
        terminal.say(source.source if source is chosen else f"For comparison: {source.source}")
        rows = [[name, *style.amounts(amounts)] for name, amounts in style.grouped(source.per_hour()).items()]
        if average and source is chosen:
            rows[1:1] = [[f"  90% {word}", *style.amounts(style.ends(average, end))] for word, end in style.ENDS]
        terminal.table([["per hour", *style.NAMES.values()], *rows])
        if average:
            terminal.account(_described(source), "in an average hour")
        terminal.notes(source.assumptions)
        print()
    print("The average is for an hour with 20% idling.")
    terminal.notes([best.reason])


def _described(source: "Rates") -> dict[str, Any]:
    facts = {"name": source.name, "rates_source": source.source, "assumptions": source.assumptions}
    return facts | {"per_hour": source.per_hour()} | source.accounting.to_dict(source.average_l_h)


def _catalogue(as_json: bool) -> None:
    from siteplume.emissions_bridge import measured, nonroad

    machines: list[dict[str, Any]] = [
        {"id": name, "model": row["model"], "type": row["type"], "hp": int(row["hp"]), "year": int(row["year"])}
        | _described(measured.measured_rates(name))
        for name, row in measured.catalogue().items()
    ]
    if as_json:
        return terminal.print_json({"machines": machines, "types": list(nonroad.types())})
    print("Machines that Heidari (2014) measured, for --machine:")
    rows = [
        [m["id"], m["type"], str(m["hp"]), str(m["year"])]
        + [f"{m['per_hour'][activity]['fuel_l']:.1f}" for activity in ("digging", "idling")]
        + ["derived" if "derived" in m["rates_source"] else "measured"]
        for m in machines
    ]
    terminal.table([["", "type", "hp", "year", "working L/h", "idling L/h", "the two are"], *rows])
    print("\nTypes in EPA's NONROAD model, for --type with --hp and --year:")
    terminal.table([["", "load factor"], *([name, row["load_factor"]] for name, row in nonroad.types().items())])
