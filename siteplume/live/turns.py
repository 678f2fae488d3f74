"""Cameras take turns to search their whole pictures. All at once, they would fall behind, and need twice the memory."""

import time
from dataclasses import dataclass
from multiprocessing.sharedctypes import RawArray
from typing import Any

LEASE_S = 3.0  # a place in the queue lapses unless it is asked for again, so a process that dies holds up nobody
# Between cameras at the start, since each costs the most in its first seconds. Each leaves less room for the next.
STAGGER_S, LONGEST_STAGGER_S = 0.3, 4.0


@dataclass
class Turn:
    """One camera's place in a queue in shared memory. It has no lock: at worst two search at once."""

    camera: int
    at_once: int
    since_s: Any  # by camera: when it joined the queue, and when its place lapses
    until_s: Any
    is_waiting: bool = False

    @property
    def cameras(self) -> int:
        return len(self.since_s)

    @property
    def starts_after_s(self) -> float:
        place = self.camera / self.at_once
        return place * min(STAGGER_S * place, LONGEST_STAGGER_S)

    def is_mine(self) -> bool:
        """It never blocks. A camera goes on with its frames, and asks again at the next."""
        if self.until_s[self.camera] < (now_s := time.monotonic()):
            self.since_s[self.camera] = now_s
        self.until_s[self.camera], own_s = now_s + LEASE_S, self.since_s[self.camera]
        ahead = sum(a < own_s and b > now_s for a, b in zip(self.since_s, self.until_s, strict=True))
        self.is_waiting = ahead >= self.at_once
        return not self.is_waiting

    def end_frame(self) -> None:
        """It leaves the queue, unless it was refused during this frame."""
        if not self.is_waiting:
            self.until_s[self.camera] = 0
        self.is_waiting = False


def turns(cameras: int, at_once: int) -> list[Turn]:
    since_s, until_s = RawArray("d", cameras), RawArray("d", cameras)
    return [Turn(camera, at_once, since_s, until_s) for camera in range(cameras)]
