import numpy as np
import pytest
from hypothesis import given, strategies

from siteplume.classifiers.decoding import LAG_S, PriorDecoder, Priors
from siteplume.classifiers.sliding_window import WindowDecoder

DIG, SWING, DUMP = range(3)


def priors():
    order = np.zeros((3, 3, 3))
    for sequence in ((DIG, SWING, DUMP), (SWING, DUMP, SWING), (DUMP, SWING, DIG), (SWING, DIG, SWING)):
        order[sequence] = 50
    return Priors(np.array([(np.log(5), 0.4)] * 3), order)


def scores(*pieces):
    return np.vstack(
        [np.tile(0.05 + 0.85 * np.eye(3)[what] if isinstance(what, int) else what, (n, 1)) for what, n in pieces]
    )


def decode(kind, rows, block=5):
    decoder = kind(priors(), 5)
    return np.vstack([*(decoder.push(rows[i : i + block]) for i in range(0, len(rows), block)), decoder.finish()])


@pytest.mark.parametrize("kind", [PriorDecoder, WindowDecoder])
def test_a_blip_is_smoothed_and_the_boundary_kept(kind):
    labels = decode(kind, scores((DIG, 12), (DUMP, 1), (DIG, 12), (SWING, 25))).argmax(axis=1)
    assert labels.tolist() == [DIG] * 25 + [SWING] * 25


@pytest.mark.parametrize("kind", [PriorDecoder, WindowDecoder])
def test_durations_are_soft(kind):
    assert (decode(kind, scores((DIG, 1500))).argmax(axis=1) == DIG).all()


@pytest.mark.parametrize(("before", "expected"), [(DIG, DUMP), (DUMP, DIG)])
def test_the_order_of_work_settles_a_tie(before, expected):
    assert decode(PriorDecoder, scores((before, 25), (SWING, 25), ([0.48, 0.04, 0.48], 25)))[62].argmax() == expected


def test_the_delay_is_bounded():
    assert len(PriorDecoder(priors(), 5).push(scores((DIG, 100)))) == 100 - LAG_S * 5


@given(strategies.sampled_from([PriorDecoder, WindowDecoder]), strategies.integers(1, 120), strategies.integers(1, 30))
def test_every_frame_is_decided_once(kind, frames, block):
    decided = decode(kind, np.random.default_rng(frames).dirichlet([0.2] * 3, frames), block)
    assert decided.shape == (frames, 3)
    assert ((decided >= 0) & (decided <= 1 + 1e-9)).all()
