"""A result as a notebook shows it. A notebook has no page of ours around it, so every style is written in place."""

from collections.abc import Iterable, Sequence
from html import escape

from siteplume.files.clock import span
from siteplume.record.colours import colour
from siteplume.record.machine_result import MachineResult

MOST_DRAWN = 1000  # segments; beyond that, a strip shows only each activity's share
MOST_WARNINGS = 20
_SHOWN = ("co2_g", "nox_g", "fuel_l")


def result_html(source: str, duration_s: float, machines: Sequence[MachineResult], warnings: Sequence[str]) -> str:
    """The classes stop a notebook from reading a name with dollar signs as mathematics."""
    head = "".join(f"<th>{name}</th>" for name in ("machine", "activities", "cycles", *_SHOWN))
    more = len(warnings) - MOST_WARNINGS
    warnings = [*warnings[:MOST_WARNINGS], *[f"And {more} more, in its warnings."] * (more > 0)]
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(source)}</b>, {span(duration_s)}'
        f"<table><tr>{head}</tr>{''.join(map(_row, machines))}</table>"
        f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in warnings)}</ul></div>"
    )


def _row(machine: MachineResult) -> str:
    seconds = {activity: s for activity, s in machine.seconds.items() if s}
    in_order = [(s.activity, s.duration_s) for s in machine.timeline[: MOST_DRAWN + 1]]
    strip = _strip(in_order if len(in_order) <= MOST_DRAWN else seconds.items(), sum(seconds.values()))
    legend = " ".join(
        f'<span style="white-space:nowrap"><span style="color:{colour(a)}">■</span> {escape(a)} {span(s)}</span>'
        for a, s in seconds.items()
    )
    totals = (
        "n/a" if (total := machine.totals[q]) is None else f"{total:,.{0 if total >= 100 else 2}f}" for q in _SHOWN
    )
    return (
        f'<tr><td title="{escape(machine.rates_source)}">{escape(machine.name)}</td>'
        f'<td style="min-width:360px;text-align:left">{strip}{legend}</td>'
        f"{''.join(f'<td>{cell}</td>' for cell in (machine.cycles, *totals))}</tr>"
    )


def _strip(pieces: Iterable[tuple[str, float]], whole_s: float) -> str:
    parts = (
        f'<div style="width:{s / whole_s:.3%};background-color:{colour(a)}" title="{escape(a)}"></div>'
        for a, s in pieces
    )
    return f'<div style="display:flex;height:22px">{"".join(parts)}</div>'
