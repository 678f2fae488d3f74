"""Choosing where a machine's rates come from."""

from dataclasses import replace
from pathlib import Path

from siteplume.emissions_bridge.measured import DEFAULT_MACHINE, measured_rates
from siteplume.emissions_bridge.rate_file import read_rates
from siteplume.emissions_bridge.rates import Rates
from siteplume.errors import UsageError


def choose_rates(machine: str | None = None, rate_file: Path | None = None) -> Rates:
    if machine is not None and rate_file is not None:
        raise UsageError("give either a machine or a rate file, not both")
    if rate_file is not None:
        return read_rates(rate_file)
    if machine is not None:
        return measured_rates(machine)
    warning = f"No machine was named, so the rates are those of {DEFAULT_MACHINE}. Choose with --machine or --rates."
    return replace(measured_rates(DEFAULT_MACHINE), warnings=(warning,))
