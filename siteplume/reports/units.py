"""Amounts in a reader's units. Everything else is in grams, litres and cubic metres."""

from dataclasses import dataclass

from siteplume.emissions_bridge.greenhouse import L_PER_GAL
from siteplume.reports import style
from siteplume.site.presentation import Presentation

G_PER_LB, M3_PER_YD3, M_PER_FT = 453.59237, 0.764554857984, 0.3048
LONG = {"m": ("km", 1000.0), "ft": ("mi", 5280 * M_PER_FT)}


@dataclass(frozen=True)
class Units:
    """Each is a name, and its size in grams, litres, cubic metres or metres."""

    mass: tuple[str, float]
    fuel: tuple[str, float]
    volume: tuple[str, float]
    length: tuple[str, float]
    currency: str

    @classmethod
    def of(cls, presentation: Presentation) -> "Units":
        if presentation.units == "us":
            return cls(
                ("lb", G_PER_LB), ("gal", L_PER_GAL), ("yd³", M3_PER_YD3), ("ft", M_PER_FT), presentation.currency
            )
        return cls(("kg", 1000), ("L", 1), ("m³", 1), ("m", 1), presentation.currency)

    def amount(self, value: float | None, quantity: str = "co2_g") -> str:
        """Pounds stay pounds however many they are, since a ton has two meanings."""
        name, size = self.fuel if quantity == "fuel_l" else self.mass
        return (
            style.amount(value, quantity) if value is None or name == "kg" else f"{style.figure(value / size)} {name}"
        )

    def distance(self, metres: float) -> str:
        name, size_m = LONG[self.length[0]]
        if metres >= size_m:
            return f"{style.figure(metres / size_m)} {name}"
        return f"{metres / self.length[1]:,.0f} {self.length[0]}"

    def money(self, cost: float | None) -> str:
        return style.money(cost, self.currency)
