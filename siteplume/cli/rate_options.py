"""The flags that choose a machine's rates. Every command that takes one takes all."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from siteplume.cli import options
from siteplume.cli.helping import Command
from siteplume.errors import UsageError

# By heading and the key of `RateChoice`: the flag, its type, its placeholder and its help.
_HEADINGS: dict[str, dict[str, tuple[str, Any, str, str]]] = {
    "Emission rates, from the engine's details": {
        "type": (
            "--type",
            str,
            "TYPE",
            "As excavator; 'siteplume rates' lists the types. With a power and a year or tier, it gives EPA's rates.",
        ),
        "hp": ("--hp", float, "N", "The engine's rated power, in horsepower."),
        "kw": ("--kw", float, "N", "The engine's rated power, in kilowatts."),
        "year": ("--year", int, "YEAR", "The engine's model year."),
        "tier": (
            "--tier",
            str,
            "TIER",
            "Its emission standard: US tier 0 to 3, 4i or 4f, or an EU stage such as IIIB.",
        ),
        "hours": ("--hours", float, "N", "Hours on the engine so far. Default: a new engine."),
        "age_years": (
            "--age-years",
            float,
            "N",
            "The engine's age, for wear with --factors emep. Default: worked out from the year or the hours.",
        ),
        "load_factor": (
            "--load-factor",
            float,
            "N",
            "The average share of full power used, as 0.5. Default: the usual share for its type.",
        ),
        "factors": (
            "--factors",
            str,
            "nonroad|emep",
            "nonroad for the US EPA's rates, even with --machine; or emep for Europe's, which need an EU stage.",
        ),
    },
    "Emission rates, from measurements or other models": {
        "catalog": (
            "--machine",
            str,
            "ID",
            "A measured machine; 'siteplume rates' lists them. With no rates chosen, cat-320cl is used.",
        ),
        "rates": ("--rates", Path, "FILE", "A table of your own rates for each activity."),
        "carb": ("--carb", Path, "FILE", "Coefficients for California's (CARB) formula."),
        "lewis": ("--lewis", Path, "FILE", "Coefficients for Lewis's model of engine modes."),
    },
    "Your own fuel figures": {
        "fuel_l_h": ("--fuel-l-h", str, "RATES", "Your litres per hour, as working=14,idling=3."),
        "fuel_total_l": ("--fuel-total-l", float, "N", "Litres that the machine used. The rates are scaled to match."),
        "fuel_total_h": (
            "--fuel-total-h",
            float,
            "N",
            "The engine hours in which it used them. Default: the time that this input covers.",
        ),
        "fuel_idle_h": ("--fuel-idle-h", float, "N", "How many of those hours were idling."),
        "telematics": (
            "--telematics",
            list[Path],
            "FILE...",
            "Saved telematics files (ISO 15143-3), or a folder of them. The rates are scaled to match.",
        ),
        "telematics_id": ("--telematics-id", str, "ID", "Which machine in those files: its ID, serial number or PIN."),
    },
    "Fuel and carbon": {
        "fuel_type": (
            "--fuel-type",
            str,
            "NAME",
            "diesel, diesel-blend, gas-oil, hvo, biodiesel or electric. Default: diesel.",
        ),
        "fuel_price": ("--fuel-price", float, "N", "The price of a litre, in your currency."),
        "sulphur_ppm": ("--sulphur-ppm", float, "N", "Sulphur in the fuel, in parts per million. Default: 15."),
        "ghg": ("--ghg", str, "desnz|epa", "Whose greenhouse-gas factors: desnz (UK) or epa (US). Default: desnz."),
    },
}
_FLAGS = [key for flags in _HEADINGS.values() for key in flags]
_TABLE_FLAGS = {"sheet": options.Sheet, "encoding": options.Encoding, "column": options.Column}


class RatesCommand(Command):
    """Lets `--telematics` take several files, as a shell's `*.xml` gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            is_more = spread[-2:-1] == ["--telematics"] and word.lower().endswith((".xml", ".json")) and word[0] != "-"
            spread += ["--telematics", word] if is_more else [word]
        return super().parse_args(ctx, spread)


def with_rates(command: Callable[..., None]) -> Callable[..., None]:
    """Replaces the command's `choice` parameter with the flags that make one. Its `tables` serve other files too."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        from siteplume.emissions_bridge.sources import RateChoice
        from siteplume.files.schema import from_arguments

        given = {name: arguments.pop(f"rate_{name}") for name in _FLAGS}
        if given["fuel_l_h"] is not None:
            pairs = [pair.split("=") for pair in given["fuel_l_h"].split(",")]
            if any(len(pair) != 2 for pair in pairs):
                raise UsageError("--fuel-l-h: write it as working=14,idling=3.5")
            given["fuel_l_h"] = dict(pairs)
        tables = options.table_options(*map(arguments.pop, _TABLE_FLAGS))
        given |= {"sheet": list(tables.sheets), "encoding": tables.encoding, "column": tables.columns}
        command(choice=from_arguments(RateChoice, given), **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "choice"]
    added = [
        inspect.Parameter(
            f"rate_{name}",
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, Option(flag, metavar=metavar, help=text, rich_help_panel=heading)],
        )
        for heading, flags in _HEADINGS.items()
        for name, (flag, kind, metavar, text) in flags.items()
    ]
    added += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _TABLE_FLAGS.items()
    ]
    run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added)}
    return run
