"""Events worth telling someone of, each raised once however long it lasts, and across restarts."""

import logging
import threading
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import Any, NamedTuple

from siteplume.files.clock import local, span
from siteplume.record.recording import ms
from siteplume.record.store import FOOTAGE, Alert, Store

SHOWN_S = 86_400
MOST_KEPT = 1000

log = logging.getLogger("siteplume")


class Channel(IntEnum):
    """The bit of `Alert.due` that says its start is still to be sent there. The next bit says so of its end."""

    WEBHOOK = 1
    MQTT = 4


class Notice(NamedTuple):
    """The start of an alert, or its end."""

    alert: Alert
    is_end: bool = False

    def to_json(self) -> dict[str, Any]:
        text = _over(self.alert) if self.is_end else self.alert.message
        return {"format_version": 1, "type": "end" if self.is_end else "new", **alert_json(self.alert), "text": text}

    def is_stale(self, now_s: float) -> bool:
        return now_s - ((self.is_end and self.alert.ended_ms) or self.alert.raised_ms) / 1000 > SHOWN_S


class Alerts:
    """Other threads may call `due` and `settle`."""

    def __init__(self, store: Store, now_s: float, channels: Iterable[Channel]) -> None:
        self.recent = store.alerts(now_s - SHOWN_S)
        self._starts, self._lock = sum(channels), threading.Lock()
        self._stored = {_key(alert): (alert.ended_ms, alert.due) for alert in self.recent}
        for alert in self.recent:
            alert.due &= self._starts | self._starts << 1  # and not to a channel that has left the site file

    def open(self) -> list[Alert]:
        return [alert for alert in self.recent if alert.ended_ms is None]

    def begin(self, kind: str, subject: str, message: str, now_s: float, lasted_s: float = 0.0) -> None:
        """`lasted_s` is how long its cause was waited out."""
        if not any((alert.kind, alert.subject) == (kind, subject) for alert in self.open()):
            log.warning("%s: %s", "warning" if kind == FOOTAGE else "alert", message)
            alert = Alert(kind, subject, ms(now_s), message, None, self._starts * (kind != FOOTAGE), ms(lasted_s))
            too_old = self.recent[:-MOST_KEPT]
            self.recent = [*(a for a in too_old if a.ended_ms is None), *self.recent[-MOST_KEPT:], alert]

    def end(self, kind: str, subject: str, now_s: float) -> None:
        for alert in self.open():
            if (alert.kind, alert.subject) == (kind, subject):
                with self._lock:
                    alert.ended_ms = max(ms(now_s), alert.raised_ms)
                    alert.due |= (self._starts << 1) * (kind != FOOTAGE)
                log.info("%s", _over(alert))

    def due(self, channel: Channel) -> Iterator[Notice]:
        return (Notice(alert, end) for alert in self.recent for end in (False, True) if alert.due & channel << end)

    def settle(self, notice: Notice, channel: Channel) -> None:
        """It has been sent, or given up."""
        with self._lock:
            notice.alert.due &= ~(channel << notice.is_end)

    def save(self, store: Store) -> None:
        self._saving = {_key(alert): (alert.ended_ms, alert.due) for alert in self.recent}
        store.save_alerts(a for a in self.recent if self._stored.get(_key(a)) != self._saving[_key(a)])

    def saved(self, now_s: float) -> None:
        self._stored, shown_ms = self._saving, ms(now_s - SHOWN_S)
        self.recent = [
            a for a in self.recent if a.ended_ms is None or self._stored[_key(a)][1] or a.ended_ms > shown_ms
        ]


def _key(alert: Alert) -> str:
    return f"{alert.kind}/{alert.subject}/{alert.raised_ms}"


def _duration_s(alert: Alert) -> float | None:
    return None if alert.ended_ms is None else (alert.ended_ms - alert.raised_ms + alert.lead_ms) / 1000


def _over(alert: Alert) -> str:
    return f"Over after {span(_duration_s(alert) or 0)}. The alert was: {alert.message}"


def moment(time_ms: int | None) -> str | None:
    return None if time_ms is None else local(time_ms / 1000, None).isoformat(timespec="seconds")


def alert_json(alert: Alert) -> dict[str, Any]:
    return {
        "id": _key(alert),
        "kind": alert.kind,
        "subject": alert.subject,
        "text": alert.message,
        "began": moment(alert.raised_ms - alert.lead_ms),
        "raised": moment(alert.raised_ms),
        "ended": moment(alert.ended_ms),
        "duration_s": _duration_s(alert),
    }
