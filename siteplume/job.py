"""What to watch in one camera's picture."""

import math
from dataclasses import dataclass

from siteplume.emissions_bridge.operation import PARKED_AFTER_MIN
from siteplume.emissions_bridge.rates import Rates
from siteplume.errors import UsageError
from siteplume.vision.boxes import Box


@dataclass(frozen=True)
class Target:
    name: str
    rates: Rates
    box: Box | None = None  # in the first frame; without one the machine is looked for
    bucket_m3: float | None = None

    def __post_init__(self) -> None:
        if self.bucket_m3 is not None and not 0 < self.bucket_m3 <= 100:
            raise UsageError(f"bucket of {self.bucket_m3:g} m³: give a size above 0 and at most 100")


@dataclass(frozen=True)
class Job:
    targets: tuple[Target, ...]
    masks: tuple[Box, ...] = ()
    parked_after_min: float = PARKED_AFTER_MIN
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.parked_after_min <= 0 or math.isnan(self.parked_after_min):
            raise UsageError(f"parked after {self.parked_after_min:g} minutes: give a time above 0")

    @property
    def boxes(self) -> list[Box]:
        return [target.box for target in self.targets if target.box]
