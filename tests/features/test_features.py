import cv2
import numpy as np
import oracle
import pytest

from siteplume.classifiers.model import choose_model
from siteplume.features import codebook, descriptors, interest_points, windowing
from siteplume.features.observation import observe
from siteplume.features.recipe import METHODS
from siteplume.site.job import View
from siteplume.video.reader import Video
from siteplume.vision.crops import Crop, Flow


@pytest.fixture(scope="module")
def frames(pictures):
    grey = np.stack([cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY) for picture in pictures[:35:5]])
    # A little noise keeps gradients off the edges of the bins, where rounding decides.
    return (grey + np.random.default_rng(0).random(grey.shape)).astype(np.float32)


@pytest.mark.parametrize(("sigma", "tau"), [(1.0, 1.25), (2.0, 2.0), (1.0, 3.0)])
def test_interest_points_match_scipy(frames, sigma, tau):
    fast, plain = interest_points.response(frames, sigma, tau), oracle.response(frames, sigma, tau, 7)[3]
    np.testing.assert_allclose(fast, plain, rtol=1e-3, atol=1e-3)
    found = set(zip(*(axis.tolist() for axis in interest_points.peaks(fast, 5.0, 10_000)), strict=True))
    assert len(found) > 5
    assert found == oracle.peaks(plain, 5.0)


@pytest.mark.parametrize(("directed", "plain"), [(False, oracle.hog), (True, oracle.directed_hog)])
def test_descriptors_match_the_plain_ones(frames, directed, plain):
    rows, columns = np.random.default_rng(1).integers(12, 200, (2, 8))
    fast = descriptors.hog(descriptors.cuboids(frames[:5], rows, columns), directed)
    np.testing.assert_allclose(fast, [plain(frames[:5], r, c) for r, c in zip(rows, columns, strict=True)], atol=2e-3)


@pytest.mark.parametrize("tau", [1.25, 2, 4])
def test_the_odd_filter_is_not_degenerate(tau):
    even, odd = interest_points.gabor_pair(tau, 9)
    assert np.abs(odd).max() > 0.05
    assert (even.sum(), odd.sum(), even @ odd) == pytest.approx((0, 0, 0), abs=1e-6)


def test_only_the_directed_descriptor_tells_left_from_right():
    def described(step, directed):
        edge = np.stack([np.tile(np.tanh((np.arange(30) - 15 - step * t) / 3), (30, 1)) for t in (-1, 0, 1)])
        return descriptors.hog(descriptors.cuboids(edge.astype(np.float32), np.array([15]), np.array([15])), directed)[
            0
        ]

    assert described(0.5, False) @ described(-0.5, False) > 0.95
    assert described(0.5, True) @ described(-0.5, True) < 0.01


def test_words_are_the_nearest_centres():
    points = np.random.default_rng(0).integers(0, 60, (300, 16)).astype(np.uint8)
    book = codebook.learn(points, 10, 0)
    assert (codebook.words(book, points) == np.linalg.norm(points[:, None] - book, axis=2).argmin(axis=1)).all()


def test_a_clip_and_its_mirror_image_have_the_same_motion_boundaries():
    def described(frames):
        return observe(Crop(frames, np.ones((60, 80), np.uint8)), METHODS["default"].for_clips(2)).descriptors[1]

    rng = np.random.default_rng(0)
    ground, patch = (cv2.GaussianBlur(255 * rng.random(n, np.float32), (0, 0), 1) for n in ((60, 80), (16, 16)))
    frames = np.repeat(ground[None], 19, axis=0)
    for t, frame in enumerate(frames):
        frame[20:36, 42 + t : 58 + t] = patch + 40
    plain, mirror, backwards = (described(f).mean(axis=0) for f in (frames, frames[..., ::-1], frames[:-8:-1]))
    assert np.linalg.norm(plain - mirror) < np.linalg.norm(plain - backwards) / 2


def test_a_mirror_gives_the_same_windows(scene, video):
    def flipped(f):
        return Flow(f.back[:, ::-1] * np.float32([-1, 1]), f.trust[:, ::-1], f.change[:, ::-1], f.span_s)

    def mirrored(crop):
        flows = flipped(crop.flow), lambda seconds: flipped(crop.flow_over(seconds))
        x, y = crop.context.centre
        context = crop.context._replace(
            centre=np.array([crop.usable.shape[1] - 1 - x, y]), trucks=crop.context.trucks[:, ::-1]
        )
        return Crop(crop.frames[..., ::-1], crop.usable[:, ::-1], *flows, crop.parts[:, ::-1].copy(), None, context)

    model, recipe = choose_model(None, None), METHODS["default"]
    tracker = model.observer.tracker(View((scene.box,)))
    crops = [tracker.update(frame)[0].crop for frame, _ in zip(Video(video).frames(5), range(25), strict=False)]
    plain, mirror = (
        windowing.windows(
            windowing.encode([observe(c, recipe) for c in version], model.codebooks),
            np.array([12]),
            recipe,
            model.observer.encoder,
        )
        for version in (crops, map(mirrored, crops))
    )
    assert np.abs(plain[2]).max() > 1
    np.testing.assert_allclose(np.hstack(plain[1:]), np.hstack(mirror[1:]), atol=0.02)
