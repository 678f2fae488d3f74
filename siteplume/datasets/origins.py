"""How each label came to be. People who see a prediction tend to agree with it, so a score must say."""

from enum import StrEnum
from typing import Any

from siteplume.numerics.spans import Span, less, shared
from siteplume.site.kinds import Kind
from siteplume.timeline import Activity, Segment, Timeline

HEADING = "label_origin"


class Origin(StrEnum):
    BLIND = "blind"  # made with no prediction to see
    CORRECTED = "corrected"  # made with predictions in view, and is not what they said
    ACCEPTED = "accepted"  # what a prediction in view said
    PREDICTED = "predicted"  # a model's, which nobody is known to have checked
    UNKNOWN = "unknown"


class Labelled(Timeline):
    """A timeline that was read from a file, with what the file says of its making and of its machine."""

    def __init__(self, timeline: Timeline, origins: dict[Origin, list[Span]], kind: Kind | None) -> None:
        """`origins` may leave out what is unknown."""
        self.segments, self._origins, self._kind = timeline.segments, origins, kind

    def between(self, from_s: float, to_s: float) -> Timeline:
        return with_origins_of(self, super().between(from_s, to_s))

    def to_records(self) -> list[dict[str, Any]]:
        """A segment is split where its origin changes."""
        pieces: list[tuple[Segment, str | None]] = [(s, None) for s in self if s.activity == Activity.UNOBSERVED]
        pieces += [(s, origin.value) for origin, own in by_origin(self).items() for s in own]
        return [s._record() | {HEADING: origin} for s, origin in sorted(pieces, key=lambda piece: piece[0].start_s)]


def with_origins_of(labels: Timeline | str, cut: Timeline) -> Timeline:
    return Labelled(cut, labels._origins, labels._kind) if isinstance(labels, Labelled) else cut


def by_origin(truth: Timeline) -> dict[Origin, list[Segment]]:
    """Its labelled parts."""
    known, parts = truth._origins if isinstance(truth, Labelled) else {}, dict[Origin, list[Segment]]()
    labelled = [s for s in truth if s.activity != Activity.UNOBSERVED]
    if labelled and not known:
        return {Origin.UNKNOWN: labelled}
    for s in labelled:
        spans = {origin: shared([(s.start_s, s.end_s)], own) for origin, own in known.items()}
        spans[Origin.UNKNOWN] = less([(s.start_s, s.end_s)], sorted(span for own in spans.values() for span in own))
        for origin, own in spans.items():
            parts.setdefault(origin, []).extend(Segment(*span, s.activity, s.confidence) for span in own)
    return {origin: parts[origin] for origin in Origin if parts.get(origin)}
