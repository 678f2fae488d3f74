"""A machine's part of the monitor's status. A fleet has one part, however many of its machines are in view."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from siteplume.live.machine import LiveMachine
from siteplume.record.result import added

_TELLING = {"idling": 3, "parked": 1, "unobserved": 0}  # which of a fleet's activities to show; work comes second


def of_machines(machines: Sequence[LiveMachine], today: Mapping[str, Any], now_s: float) -> list[dict[str, Any]]:
    groups: dict[str, list[dict[str, Any]]] = {}
    for machine in machines:
        groups.setdefault(machine.tracklet.fleet or machine.name, []).append(_of_machine(machine, today, now_s))
    return [own[0] if own[0]["name"] == name else _of_fleet(name, own) for name, own in groups.items()]


def _of_machine(machine: LiveMachine, today: Mapping[str, Any], now_s: float) -> dict[str, Any]:
    (activity, confidence, still_s), best = machine.present(now_s), machine.buffers[machine.camera]
    return {
        "name": machine.name,
        "kind": machine.tracklet.kind,
        "camera": machine.camera,
        "cameras": list(machine.buffers),
        "activity": activity,
        "confidence": confidence,
        "still_s": still_s,
        "box": best.box,
        "today": today.get(machine.name),
        "warnings": [*machine.tracklet.rates.warnings, *best.cautions],
        "counters": machine.counters.values,
    }


def _of_fleet(name: str, members: list[dict[str, Any]]) -> dict[str, Any]:
    shown = max(members, key=lambda m: (_TELLING.get(m["activity"], 2), m["still_s"]))
    in_view = [m for m in members if m["activity"] != "unobserved"]
    days = [m["today"] for m in members if m["today"]]
    return shown | {
        "name": name,
        "still_s": shown["still_s"] * bool(in_view),
        "box": None,
        "today": _summed(days) if days else None,
        "warnings": list(dict.fromkeys(text for m in members for text in m["warnings"])),
        "counters": _summed([m["counters"] for m in members]),
        "in_view": [{key: m[key] for key in ("name", "activity", "confidence", "still_s", "box")} for m in in_view],
    }


def _summed(parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    seconds = Counter[str]()
    for part in parts:
        seconds.update(part["seconds"])
    return {"seconds": dict(seconds), "totals": added(part["totals"] for part in parts)}
