"""Consecutive recordings of one camera, as one timeline."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from siteplume.batch.inputs import Item
from siteplume.billing import bill
from siteplume.clock import days, local
from siteplume.daybook import DayRow
from siteplume.emissions_bridge.operation import Memory
from siteplume.findings import Findings
from siteplume.result import MachineResult, Result
from siteplume.timeline import Segment, Timeline, between

FOLLOWS_S = 2.0  # names are to the second, so recordings this near follow straight on


@dataclass
class _Reel:
    """One camera so far. Times count from `zero_s`, in UTC."""

    first: Item
    zero_s: float
    memories: list[Memory]
    end_s: float = 0.0
    segments: dict[int, list[Segment]] = field(default_factory=lambda: defaultdict(list))  # by machine
    recordings: list[tuple[float, float, Item]] = field(default_factory=list)


class Joiner:
    def __init__(self) -> None:
        self._reels: dict[str, _Reel] = {}
        self._loose: list[DayRow] = []

    def bill(self, item: Item, findings: Findings) -> Result:
        """A camera's recordings must come in the order of their times."""
        if item.start is None:
            result = bill(findings, item.job, item.path.name)
            plain = (MachineResult(machine._target, machine.timeline) for machine in result.machines)
            self._loose += [DayRow(machine, item.camera, recordings=(_link(item),)) for machine in plain]
            return result
        start_s = item.start.timestamp()
        reel = self._reels.setdefault(item.camera, _Reel(item, start_s, [Memory() for _ in item.job.targets]))
        begin_s = reel.end_s if abs(start_s - reel.zero_s - reel.end_s) <= FOLLOWS_S else start_s - reel.zero_s
        if begin_s > reel.end_s:
            reel.memories = [replace(memory, may_be_full=True) for memory in reel.memories]
        result = bill(findings, item.job, item.path.name, item.start, reel.memories)
        if (overlap_s := min(reel.end_s - begin_s, result.duration_s)) > 0:
            caution = f"Its first {overlap_s:.1f} s are also in an earlier recording. The summary counts them once."
            result = replace(result, warnings=[*result.warnings, caution])
        for number, machine in enumerate(result.machines):
            reel.segments[number] += between(machine.timeline, reel.end_s - begin_s, result.duration_s, -begin_s)
        reel.recordings.append((begin_s, begin_s + result.duration_s, item))
        reel.end_s = max(reel.end_s, begin_s + result.duration_s)
        return result

    def rows(self) -> list[DayRow]:
        """For each machine and day, from the start of that day's first recording to the end of its last."""
        rows = []
        for camera, reel in self._reels.items():
            job, zone = reel.first.job, reel.first.job.parking.zone
            by_day = defaultdict(list)
            for begin_s, end_s, item in reel.recordings:
                for day, from_s, to_s in days(reel.zero_s + begin_s, reel.zero_s + end_s, zone):
                    by_day[day].append((from_s - reel.zero_s, to_s - reel.zero_s, item))
            for number, target in enumerate(job.targets):
                memory, last_s = Memory(), 0.0
                for parts in by_day.values():
                    from_s, to_s = parts[0][0], max(to_s for _, to_s, _ in parts)
                    timeline = Timeline(between(reel.segments[number], from_s, to_s, from_s), to_s - from_s)
                    memory, last_s = memory if from_s - last_s < FOLLOWS_S else Memory(), to_s
                    machine = MachineResult(target, timeline, cycles=memory.count_cycles(timeline))
                    links = tuple(_link(item) for _, _, item in parts)
                    rows.append(DayRow(machine, camera, local(reel.zero_s + from_s, zone), links))
        return rows + self._loose


def _link(item: Item) -> tuple[str, str]:
    return item.path.name, item.folder.name
