"""The process that watches one camera."""

import signal
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from siteplume.classifiers.model import choose_model
from siteplume.live.analysis import Analysis
from siteplume.live.intake import Intake
from siteplume.live.memory import Tidier
from siteplume.live.stream import Stream, is_sparse, rate_caution
from siteplume.live.turns import Turn
from siteplume.live.updates import CameraUpdate, Health, State, Timing
from siteplume.numerics.threads import cores, one_thread
from siteplume.video.frames import GAP_S, on_ticks
from siteplume.video.lookout import Leeway
from siteplume.vision.searching import may_search

STEADY_FRAMES = 3  # a connection that times out still gives up the frame or two that it held
CROWDED = 2  # cameras to a core. With more, a still one is decoded only at its key frames, and so is seen later
STUCK_S = 45.0  # in one call to FFmpeg, whose own time-outs do not cover every step


def watch(pipe: Connection, turn: Turn) -> None:
    """Is sent what to watch, and sends updates until the monitor is gone or a reason why it must start again."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)  # the monitor gets these too, and ends this process once it has saved
    (address, job), model = pipe.recv(), pipe.recv() or choose_model(None, None)
    rate_hz, skips = model.recipe.rate_hz, model.recipe.follow and turn.cameras > CROWDED * cores()
    stream, analysis = Stream(address, rate_hz, skips), Analysis(job, model)
    intake = Intake(on_ticks(stream.for_ever(), rate_hz, stream.reception.upright), rate_hz, stream.longest_hold_s)
    frames, steady, last_s, told_s, held_s = 0, 0, None, 0.0, 0.0
    tidier = Tidier()
    may_search.set(lambda: not intake.is_behind and turn.is_mine())
    with one_thread(), suppress(OSError):
        while not intake.failure and time.monotonic() - stream.alive_s < STUCK_S:
            if (frame := intake.take(GAP_S + held_s)) and not is_sparse(stream.reception.fps):
                analysis.see(frame)
                turn.end_frame()
                held_s = stream.heed(analysis.tracker.leeway)
                frames, steady, last_s = frames + 1, steady + 1, frame.time_s
                # Frames are scored at each whole second, which makes it the moment with the most to tell.
                if (frame.tick + 1) % round(rate_hz) and time.monotonic() - told_s < GAP_S:
                    continue
            else:
                analysis.pause()
                steady, held_s = 0, stream.heed(Leeway())
            state, detail = _state(stream, analysis, steady >= STEADY_FRAMES, frames > steady)
            dropped = intake.dropped + round(stream.reception.late_s * rate_hz)
            health = Health(state, detail, last_s, frames, dropped, stream.reception.spoiled, stream.breaks)
            updates, picture = analysis.updates()
            frozen = analysis.tracker.frozen
            timing = Timing(frozen[-1][0] if state == "frozen" else None, stream.reception.delay_s, held_s)
            pipe.send(CameraUpdate(health, updates, timing, picture))
            del frozen[:-1]
            told_s = time.monotonic()
            tidier.now_and_then()
        pipe.send(f"reading it failed ({intake.failure or 'no answer from the decoder'}), and is started again")


def _state(stream: Stream, analysis: Analysis, is_steady: bool, was_watching: bool) -> tuple[State, str]:
    if trouble := stream.trouble:
        return "down", trouble
    if is_sparse(fps := stream.reception.fps):
        return "down", rate_caution(fps)
    if not is_steady:
        return ("down", "it sends no frames") if was_watching else ("connecting", "")
    if analysis.tracker.fault == "frozen":
        return "frozen", "its picture does not change"
    if analysis.tracker.fault == "blank":
        return "blank", "its picture is black or covered"
    return "watching", rate_caution(fps)
