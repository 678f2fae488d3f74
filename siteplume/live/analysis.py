"""The stages of `pipeline.py`, run without end on one camera's frames."""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence

import cv2

from siteplume.analysis import quality
from siteplume.analysis.sampling import PictureSampler
from siteplume.analysis.watching import note_watched, on_site
from siteplume.classifiers.model import Model
from siteplume.classifiers.recognition import Recogniser
from siteplume.live.positions import Part, Positions
from siteplume.live.traffic import Member, Traffic
from siteplume.live.updates import MachineUpdate, targets_of
from siteplume.numerics.spans import united
from siteplume.record.pictures import Picture
from siteplume.reports import drawing
from siteplume.site.job import Job
from siteplume.site.kinds import Kind
from siteplume.timeline import WORKING, Activity, Segment
from siteplume.video.frames import Frame
from siteplume.vision.track import TrackState

PICTURE_PX = 640
FAULTS_OVER, FAULTS_FROM = 300, 100  # states: about a minute; and a share of the first few says nothing
FAULTS_KEPT = 8  # of the newest machines that are out of sight, since bad footage loses them often
PROVEN_WORK_S = 5.0  # with no box, a machine that has worked this long is preferred to one that has not


class _Faults:
    """Of a machine's latest states, and their sum."""

    def __init__(self) -> None:
        self.latest, self.total = deque[Counter[str]](), Counter[str]()

    def append(self, faults: Counter[str]) -> None:
        self.latest.append(faults)
        self.total.update(faults)
        if len(self.latest) > FAULTS_OVER:
            self.total.subtract(self.latest.popleft())


class Analysis:
    def __init__(self, job: Job, model: Model) -> None:
        self._job, self._view, self._model = job, job.view, model
        self.tracker = model.observer.tracker(self._view)
        self._scouts, self._chosen = self._view.scouts, -1
        self._traffic = Traffic(job) if self._view.fleet else None
        self._positions = Positions(job, model.recipe) if job.ground else None
        self._now_s = 0.0
        self._recognisers: dict[int, Recogniser] = {}
        self._decided: dict[int, list[Segment]] = defaultdict(list)
        self._worked_s: dict[int, float] = defaultdict(float)
        self._faults: dict[int, _Faults] = defaultdict(_Faults)
        self._samplers: dict[int, PictureSampler] = defaultdict(PictureSampler)
        self._states: dict[int, TrackState] = {}
        self._frame: Frame | None = None

    def see(self, frame: Frame) -> None:
        self._frame, self._now_s, self._states = frame, frame.time_s, on_site(self.tracker.update(frame), self._view)
        if self._traffic:
            note_watched(self._traffic.watched, frame.tick, self._model.recipe.rate_hz, self.tracker.fault)
            self._traffic.see(frame.time_s, self._states)
        if self._positions and not self.tracker.fault:
            self._positions.locator.see(frame, self._states, self.tracker.motion)
        self._finish_unseen()
        for number, state in self._states.items():
            if number not in self._recognisers:
                self._recognisers[number] = Recogniser(self._model, block_s=1.0, guesses=True)
            self._decided[number] += self._recognisers[number].see(frame.tick, state.crop)
            self._faults[number].append(quality.faults(frame, state))
            if self._view.pictures:
                self._samplers[number].see(frame.time_s, frame.picture, state.box)

    def pause(self) -> None:
        """Frames have stopped coming, so what is pending is decided as it stands."""
        self._frame, self._states = None, {}
        self._finish_unseen()

    def _finish_unseen(self) -> None:
        if not (lost := self._recognisers.keys() - self._states.keys()):
            return
        for number in lost:
            self._decided[number] += self._recognisers.pop(number).finish()
        for number in sorted(self._faults.keys() - self._states.keys())[:-FAULTS_KEPT]:
            del self._faults[number]

    def updates(self) -> tuple[list[MachineUpdate], bytes | None]:
        """Of each machine since the last call, and the latest picture."""
        if self._scouts:
            self._choose()
        kept = {number: sampler.decide(self._decided[number]) for number, sampler in self._samplers.items()}
        for number in kept.keys() - self._states.keys():
            kept[number] += self._samplers.pop(number).close()
        numbers = [self._chosen] if self._scouts else range(len(self._job.targets))
        updates = [self._update_of(number)._replace(pictures=kept.get(number, ())) for number in numbers]
        for index, number in enumerate(numbers):
            spans = united((s.start_s, s.end_s) for s in self._decided[number])
            updates[index] = self._placed(updates[index], index, [(number, *span) for span in spans])
        if self._traffic:
            updates = self._with_traffic(self._traffic, updates, numbers, kept)
        if self._positions:
            self._positions.tidy(self._now_s)
        self._decided.clear()
        return updates, self._picture(updates)

    def _with_traffic(
        self, traffic: Traffic, named: list[MachineUpdate], numbers: Sequence[int], kept: dict[int, list[Picture]]
    ) -> list[MachineUpdate]:
        traffic.take(self._decided, numbers, self._now_s)
        marks = dict(traffic.marks(self._now_s, self.tracker.frozen, is_due=self._frame is None))
        updates = [update._replace(marks=marks.get(index)) for index, update in enumerate(named)]
        for member, (decided, parts, number) in traffic.members().items():
            update = MachineUpdate([], [], None, [])
            if number in self._states:
                update = self._in_view(number, member[0], comes_and_goes=True)
            if member == (Kind.TRUCK, 1) and traffic.passed_s:
                update.cautions.append(quality.drove_through(len(traffic.passed_s), " lately"))
            update = update._replace(decided=list(decided), pictures=kept.get(number, ()), marks=marks.get(member))
            updates.append(self._placed(update._replace(member=member), member, parts))
        return updates

    def _placed(self, update: MachineUpdate, machine: int | Member, decided: Sequence[Part]) -> MachineUpdate:
        if not self._positions:
            return update
        cautions = update.cautions + self._positions.locator.registration.cautions * bool(update.box)
        return update._replace(places=self._positions.of(machine, decided), cautions=cautions)

    @property
    def _candidates(self) -> list[int]:
        """For the one machine that has no box."""
        counted = {number: state.kind for number, state in self._states.items() if state.counted}
        return [number for number, kind in counted.items() if not self._view.fleet or kind is self._view.kind_of(0)]

    def _choose(self) -> None:
        """Keep to one machine, unless it is gone, or has never worked while another has."""
        counted = self._candidates
        for number, segments in self._decided.items():
            if number == self._chosen or number in counted:
                self._worked_s[number] += sum(s.duration_s for s in segments if s.activity in WORKING)
        if self._chosen in self._states and self._chosen not in counted:
            self._chosen = -1  # it has turned out to be of another kind
        if counted and (self._chosen in counted or not self._decided[self._chosen]):
            self._chosen = max(counted, key=lambda n: (self._worked_s[n] > PROVEN_WORK_S, n == self._chosen))

    def _update_of(self, number: int) -> MachineUpdate:
        seen, kind = self.tracker.kinds_seen, self._view.kind_of(max(number, 0))
        if number not in self._states:
            return MachineUpdate(
                self._decided[number], [], None, [quality.absence(kind, seen)] * bool(seen and kind not in seen)
            )
        update = self._in_view(number, kind)
        if number in self.tracker.strayed and not self._scouts:
            update.cautions.append(quality.STRAYED)
        if self._scouts and len(self._candidates) > 1:
            update.cautions.append("more than one machine is in the picture; give this one a box")
        return update

    def _in_view(self, number: int, kind: Kind, comes_and_goes: bool = False) -> MachineUpdate:
        state, faults = self._states[number], self._faults[number].total.copy()
        faults["cropped"] *= not comes_and_goes  # as each is, when it comes
        cautions = quality.cautions(faults, kind) if faults["seen"] >= FAULTS_FROM else []
        clarity = quality.clarity(state, self._faults[number].latest[-1])
        return MachineUpdate(self._decided[number], self._recognisers[number].guess(), state.box, cautions, clarity)

    def _picture(self, updates: list[MachineUpdate]) -> bytes | None:
        if self._frame is None or not self._view.pictures:
            return None
        scale = min(PICTURE_PX / max(self._frame.picture.shape), 1)
        picture = cv2.resize(self._frame.picture, None, fx=scale, fy=scale)
        for target, (_, guessed, box, *_) in zip(targets_of(self._job, updates), updates, strict=False):
            if box:
                drawing.outline(picture, box, target.name, guessed[-1].activity if guessed else Activity.UNOBSERVED)
        return cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 75])[1].tobytes()
