"""One machine, whether or not it is in sight: the evidence of what it is, and how to know it again."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from siteplume.numerics.arrays import Array
from siteplume.numerics.boxes import Box
from siteplume.site.kinds import Kind
from siteplume.vision.bodies import Body, unlikeness
from siteplume.vision.detector import PIECE, PLAUSIBLE, SURE, Detection
from siteplume.vision.track import BoxTrack, Track
from siteplume.vision.vehicle_track import VehicleTrack
from siteplume.vision.windows import carry

# Each look adds its score less `EVEN` to the evidence. So two clear looks prove a machine, and doubtful ones never do.
# Later looks may undo a proof, until the evidence has once been `CERTAIN`, or the machine was seen clearly at work.
EVEN, PROOF, CERTAIN, DISPROOF = 0.7, 0.45, 1.2, -1.2
# Scenery never moves, and looks the same at every look. So less is asked of what moves, and more of what does not.
EVEN_MOVING, EVEN_STILL = 0.5, 0.78
IN_DOUBT = -0.3  # plausible looks take the weight no lower, so that a waiting machine is followed until it moves
CLEAR_LEAD, MOST_EARLY_LOOKS = 2.0, 20  # in the votes on its kind
SAME_VIEW = 0.2  # of a vote: a machine that stands end on must not outvote what it shows when it turns
WORTH_FOLLOWING = 0.2  # with this share of the votes for the kind asked for, it may yet prove to be one
SAME_PLACE = 1.5  # body sizes
SAME_PAINT = (0.55, 0.35)  # the most `unlikeness` of a machine that is found where it was lost, and elsewhere
SIZE_CHANGE = 3.0  # while it was out of sight; any more, and it is another machine
COVERED = 0.55
_MIDDLE = np.dstack(np.meshgrid(*[np.linspace(0.2, 0.8, 7)] * 2)).reshape(-1, 2)  # of a box
NO_MATCH = 100.0
KINDS = tuple(Kind)


@dataclass
class Evidence:
    weight: float = 0.0  # that this is a machine at all
    votes: Array = field(default_factory=lambda: np.zeros(len(Kind)))
    looks: int = 0
    misses: int = 0  # looks in a row that saw nothing
    most: float = 0.0  # that the weight has been
    has_worked: bool = False

    def add(self, detection: Detection | None, clarity: float = 1.0, is_moving: bool | None = None) -> None:
        """`clarity` is how clearly the segmenter sees a machine there too, from 0 to 1."""
        score = detection.score * (0.65 + 0.35 * clarity) if detection else 0
        even = EVEN if is_moving is None else EVEN_MOVING if is_moving else EVEN_STILL
        self.looks += 1
        self.weight = max(self.weight + score - even, min(self.weight, IN_DOUBT) if score >= PLAUSIBLE else -np.inf)
        self.misses = 0 if detection and detection.score > 0.2 else self.misses + 1
        self.most = max(self.most, self.weight)
        self.has_worked |= bool(is_moving and score >= EVEN)
        if detection:
            self.votes += detection.score * detection.kinds * (SAME_VIEW if is_moving is False else 1)

    @property
    def is_proven(self) -> bool:
        return self.is_certain or (self.most >= PROOF and self.weight >= 0)

    @property
    def is_certain(self) -> bool:
        return self.most >= (PROOF if self.has_worked else CERTAIN)

    @property
    def is_recent(self) -> bool:
        """The last search saw it, or only just missed it."""
        return self.misses < 3

    @property
    def is_disproven(self) -> bool:
        return not self.is_proven and self.weight < DISPROOF

    @property
    def is_clear(self) -> bool:
        return self.most >= CERTAIN or self.weight > 0.15 * self.looks or (self.is_proven and self.is_settled)

    @property
    def is_settled(self) -> bool:
        """Whether more looks can wait."""
        return self.is_beyond_doubt or self.looks > MOST_EARLY_LOOKS

    @property
    def is_beyond_doubt(self) -> bool:
        second, first = np.sort(self.votes)[-2:]
        return bool(self.most >= CERTAIN and first - second > CLEAR_LEAD)

    @property
    def kind(self) -> Kind | None:
        """A machine's kind never changes, so every look at it has a vote."""
        return self.likeliest(KINDS) if self.is_proven else None

    def likeliest(self, kinds: Collection[Kind]) -> Kind:
        """The other kinds look alike and split their votes, so an excavator must outvote them all together."""
        votes = {kind: self.votes.item(KINDS.index(kind)) for kind in kinds}
        if 2 * votes.get(Kind.EXCAVATOR, 0) < sum(votes.values()):
            votes.pop(Kind.EXCAVATOR, None)
        return max(votes, key=votes.__getitem__)

    def share(self, kinds: Collection[Kind]) -> float:
        return float(self.votes @ [kind in kinds for kind in Kind] / (self.votes.sum() + 1e-9))


@dataclass(eq=False)
class Identity:
    number: int | None  # None for a machine that is only noted
    wanted: tuple[Kind, ...]  # it is counted if it proves to be one of these
    box: Box  # where it was last seen, or where the user says that it stands
    body: Body | None = None  # until it has been seen, there is only the user's box
    evidence: Evidence = field(default_factory=Evidence)
    track: Track | VehicleTrack | BoxTrack | None = None
    is_vehicle: bool | None = None  # how it was last followed
    found_s: float = np.inf
    started_s: float = -np.inf  # of its last track
    seen_s: float = -np.inf
    checked_s: float = -np.inf
    is_users: bool = False  # the user gave it a box,
    is_trusted: bool = False  # which says where it is now, and not only where it usually stands,
    is_vouched: bool = False  # and it was found there
    strayed: bool = False  # it has a box, and was first found outside it
    is_unclear: bool = False  # it stands still with its body hidden, or its track was lost before any proof
    apart_from: set[int | None] = field(default_factory=set)  # the numbers of machines that it has been seen beside

    @property
    def kind(self) -> Kind:
        """The likeliest of those wanted."""
        return self.evidence.likeliest(self.wanted or KINDS)

    @property
    def is_counted(self) -> bool:
        return self.is_vouched or self.evidence.kind in self.wanted

    @property
    def is_promising(self) -> bool:
        return self.is_vouched or self.evidence.share(self.wanted) >= WORTH_FOLLOWING

    @property
    def is_followed(self) -> bool:
        return self.track is not None and self.track.is_recognised

    def place(self, body: Body, box: Box, time_s: float) -> None:
        self.body, self.box, self.seen_s = body._replace(paint=self.body and self.body.paint), box, time_s

    def weigh(self, seen: Detection | None, is_moving: bool | None = None) -> None:
        """Add a look to the evidence. A tree behind a heap looks like an arm, so what is unclear must move."""
        clarity = self.track.clarity if isinstance(self.track, Track) else 1.0
        self.evidence.add(seen, 0.0 if self.is_unclear and self.is_promising else clarity, is_moving)

    def accounts_for(self, detection: Detection, shape: tuple[int, int], body: Body | None = None) -> bool:
        """Whether a detection is of this machine, or of a piece of it. End on, an excavator looks like another kind."""
        assert self.body is not None
        ours, theirs = self.box, detection.box
        if ours.overlap(theirs) > 0.6 or self.covers(theirs, shape):
            return True
        if self.is_vehicle and theirs.share_in(ours) > 0.8 and theirs.area < 2 * PIECE * ours.area:
            return True
        is_whole = ours.share_in(theirs) > 0.8 and ours.area > 2 * PIECE * theirs.area
        is_near = theirs.share_in(ours) > 0.8 or is_whole or (body is not None and body.sizes_from(self.body) < 0.7)
        return is_near and detection.chance_of(self.kind) >= WORTH_FOLLOWING

    def covers(self, box: Box, shape: tuple[int, int]) -> bool:
        """Whether it is an excavator that fills the middle of a box, so that nothing else can be there."""
        if not isinstance(self.track, Track) or not self.box.overlap(box):
            return False
        low, high = np.reshape(box, (2, 2)) * shape[::-1]
        return self.track.covers(low + (high - low) * _MIDDLE) > COVERED

    def vouch(self) -> None:
        self.is_vouched, self.evidence.most = True, CERTAIN

    def drop(self) -> None:
        """It is no machine, or not another one. So nothing of it is counted."""
        self.track, self.evidence = None, Evidence(weight=-np.inf)

    def is_double_of(self, other: "Identity") -> bool:
        """For two on one body: this is the later, and they have never been seen as two."""
        ours, theirs = ((not m.is_users, m.started_s if m.is_vehicle else 0, m.number or 0) for m in (self, other))
        return other.number not in self.apart_from and ours > theirs

    def move_with(self, motion: Array, shape: tuple[int, int]) -> None:
        """Only places move with the camera: over a night, small errors of scale would add up."""
        if self.body:
            centre = carry(motion, self.body.centre)
            self.box = Box(*(self.box + np.tile((centre - self.body.centre) / shape[::-1], 2)).tolist())
            self.body = self.body._replace(centre=centre)

    def learn_paint(self, paint: Array | None) -> None:
        """Slowly, so that it follows the daylight and not a passing machine."""
        assert self.body is not None
        if paint is not None:
            known = self.body.paint
            self.body = self.body._replace(paint=paint if known is None else 0.8 * known + 0.2 * paint)

    def cost(self, detection: Detection, body: Body) -> float:
        """Of taking a detection for this machine: low where place, paint, size and kind all agree."""
        if self.body is None:
            is_sure = detection.score >= SURE and detection.kind is self.kind
            is_likely = detection.chance_of(self.kind) >= WORTH_FOLLOWING if self.is_trusted else is_sure
            fits = is_likely and self.box.holds_middle_of(detection.box)
            return 2 - self.box.overlap(detection.box) - detection.score if fits else NO_MATCH
        apart, paint = body.sizes_from(self.body), unlikeness(body.paint, self.body.paint)
        resized = abs(np.log(body.size / self.body.size))
        alike = float(self.evidence.votes @ detection.kinds / (self.evidence.votes.sum() + 1e-9))
        has_driven_off = self.kind is Kind.TRUCK and not self.is_users and not self.evidence.is_recent
        if apart < SAME_PLACE and not has_driven_off:
            # A truck that stands in front of a machine is not that machine.
            fits = paint < SAME_PAINT[0] and (alike > 0.15 or self.box.overlap(detection.box) > 0.6)
        else:
            fits = self.evidence.is_proven and paint < SAME_PAINT[1] and alike > 0.5 and detection.score >= SURE
        fits = fits and resized < np.log(SIZE_CHANGE)
        return 0.25 * np.log1p(apart) + 3 * paint + 0.3 * resized + 1 - alike if fits else NO_MATCH
