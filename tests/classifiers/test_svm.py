import numpy as np
import pytest
from sklearn.svm import LinearSVC

from siteplume.classifiers import svm


def blobs(count, seed, shift=0.0):
    rng = np.random.default_rng(seed)
    classes = rng.integers(3, size=count)
    return (rng.normal(size=(count, 4)) + 2.2 * np.eye(3, 4)[classes] + shift * np.eye(4)[0]).astype(
        np.float32
    ), classes


@pytest.fixture(scope="module", params=[False, True], ids=["against the rest", "pairwise"])
def fitted(request):
    x, classes = blobs(600, 0)
    return svm.fit([x], [0.5], classes, np.arange(600) // 20, seed=0, pairwise=request.param)


def test_the_solver_agrees_with_scikit_learn():
    x, classes = blobs(300, 0)
    ours = svm.solve(x, np.where(classes[:, None] == np.arange(3), 1, -1).astype(np.float32), 0.5)
    np.testing.assert_allclose(ours.T, LinearSVC(C=0.5, fit_intercept=False, tol=1e-8).fit(x, classes).coef_, atol=5e-3)


def test_a_wide_channel_has_the_principal_axes_of_its_covariance():
    channel = np.random.default_rng(0).normal(size=(120, 200)).astype(np.float32)
    wide, tall = svm._projection(channel), svm._projection(np.vstack([channel] * 20))
    np.testing.assert_allclose(wide @ wide.T, tall @ tall.T * (119 / 120) / (2399 / 2400), atol=1e-6)


def test_probabilities_are_calibrated_on_new_data(fitted):
    x, classes = blobs(4000, 1)
    probabilities = fitted.probabilities(x)
    accuracy = (probabilities.argmax(axis=1) == classes).mean()
    assert accuracy > 0.85
    assert probabilities.max(axis=1).mean() == pytest.approx(accuracy, abs=0.04)


def test_adapting_mends_a_shift_and_keeps_the_absent_class(fitted):
    def recall(model, x, classes, which):
        return (model.probabilities(x[classes == which]).argmax(axis=1) == which).mean()

    x, classes = blobs(400, 2, shift=2.5)
    adapted = svm.adapt(fitted, x[classes < 2], classes[classes < 2], seed=0)
    assert recall(fitted, *blobs(900, 3, 2.5), 1) < 0.6 < 0.8 < recall(adapted, *blobs(900, 3, 2.5), 1)
    assert recall(adapted, *blobs(900, 4), 2) > 0.75
