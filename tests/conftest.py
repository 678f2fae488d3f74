import shutil

import cv2
import numpy as np
import pytest
from hypothesis import settings
from support import FPS, SMALL, film, lacking

from siteplume import analyze
from siteplume.datasets.scenes.scene import Scene

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def scene():
    """A rendered scene that the bundled model has not seen, in which the machine both works and waits."""
    return Scene(5004, 40, SMALL)


@pytest.fixture(scope="session")
def pictures(scene):
    return [picture for _, picture in scene.frames()]


@pytest.fixture(scope="session")
def shift(scene, pictures):
    """A wait of 40 s, 12 s of work from the middle of a swing, and a wait of 30 s."""
    first = round(next(s for s in scene.timeline if s.activity == "swinging" and s.duration_s > 3).start_s * FPS)
    work = pictures[first : first + 60]
    return [work[0]] * 200 + work + [work[-1]] * 150


@pytest.fixture(scope="session")
def video(scene, tmp_path_factory):
    path = tmp_path_factory.mktemp("scene") / "north.mp4"
    scene.save(path)
    return path


@pytest.fixture(scope="session")
def result(scene, video):
    return analyze(video, "cat-320cl", box=scene.box, bucket_m3=1.2)


@pytest.fixture(scope="session")
def clips(tmp_path_factory):
    """A textured ball that rises, falls or rolls, in four settings."""
    root, rng = tmp_path_factory.mktemp("clips"), np.random.default_rng(0)
    for name, velocity in {"Rises": (0, -2), "falls": (0, 2), "rolls <b>": (2, 0)}.items():
        (root / name).mkdir()
        for setting in range(4):
            ground = cv2.GaussianBlur(rng.integers(0, 255, (96, 128, 3), np.uint8), (0, 0), 2)
            places = rng.integers(40, 56, 2) + np.outer(np.arange(-12, 12), velocity)
            film(
                root / name / f"s{setting}.mp4",
                (cv2.circle(ground.copy(), p.tolist(), 9 + setting, (250,) * 3, -1) for p in places),
                15,
            )
    return root


@pytest.fixture(scope="session")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        lacking("Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def page(browser):
    """A browser tab. An error in the page's script fails the test."""
    tab, errors = browser.new_page(viewport={"width": 1280, "height": 800}), []
    tab.set_default_timeout(30_000)
    tab.on("pageerror", lambda error: errors.append(error))
    yield tab
    tab.close()
    assert errors == []
