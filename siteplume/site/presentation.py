"""How a site's reports are headed, worded and mapped. None of it changes a total."""

from typing import Literal, NamedTuple

from siteplume.site.layout import Layout

UnitSystem = Literal["metric", "us"]


class Presentation(NamedTuple):
    name: str | None = None
    units: UnitSystem = "metric"
    currency: str = ""  # a sign or a code, to write before a cost
    pictures: bool = True
    layout: Layout | None = None  # where a camera has ground points

    @property
    def cautions(self) -> list[str]:
        return [str(fit) for fit in self.layout.fits if fit.is_doubtful] if self.layout else []

    def overridden(
        self, pictures: bool, units: UnitSystem | None, name: str | None = None, currency: str | None = None
    ) -> "Presentation":
        """By a command's flags. None of them turns pictures on again."""
        return Presentation(
            name or self.name, units or self.units, currency or self.currency, pictures and self.pictures, self.layout
        )
