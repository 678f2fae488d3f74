"""A machine's part of a result as flat rows: one in all, one for each segment, or one for each frame."""

from collections.abc import Iterator
from typing import Any

from siteplume.errors import UsageError
from siteplume.record.machine_result import MachineResult
from siteplume.timeline import Activity

Rows = Iterator[dict[str, Any]]


def _machine(machine: MachineResult) -> Rows:
    facts = {name: getattr(machine, name) for name in ("fleet", "cycles", "coverage", "rates_source")}
    yield {f"{activity}_s": s for activity, s in machine.seconds.items()} | machine.totals | facts


def _segments(machine: MachineResult) -> Rows:
    for segment in machine.timeline:
        yield segment._record() | machine._emitted({segment.activity: segment.duration_s})


def _frames(machine: MachineResult) -> Rows:
    evidence = machine._evidence
    if machine._is_seen and not evidence.scores:
        raise UsageError("this result holds no frames; give analyze keep_frames=True. They are not saved with it")
    for tick, scores in sorted(evidence.scores.items()):
        if (activity := machine.timeline.at((tick + 0.5) / evidence.rate_hz)) != Activity.UNOBSERVED:
            box = dict(zip(("x0", "y0", "x1", "y1"), map(float, evidence.boxes[tick]), strict=True))
            chances = {f"score_{name}": score for name, score in scores.items()}
            yield {"time_s": tick / evidence.rate_hz, "activity": activity} | box | chances


ROWS = {"segment": _segments, "machine": _machine, "frame": _frames}
