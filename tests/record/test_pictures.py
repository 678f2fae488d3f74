"""Which pictures are kept, and for how long."""

import cv2
import numpy as np
import pytest
from support import need, timeline

from siteplume import Segment, SiteplumeError
from siteplume.analysis.sampling import PictureSampler
from siteplume.classifiers.model import choose_model
from siteplume.numerics.boxes import Box
from siteplume.record import database
from siteplume.record.pictures import Picture, PictureStore
from siteplume.site.site_file import read_site
from siteplume.video.frames import Frame


def test_an_idle_or_doubtful_stretch_keeps_its_start_middle_and_end(tmp_path):
    line = timeline(("digging", 10), ("idling", 200), ("swinging", 20), ("dumping", 10))
    sampler, store = PictureSampler(), PictureStore(tmp_path / "p")
    for second in range(245):  # each picture is as bright as its time, and is decided five seconds later
        sampler.see(second, np.full((18, 32, 3), second, np.uint8), Box(0, 0, 0.1, 0.1))
        if (at_s := second - 5) >= 0:
            decided = Segment(at_s, at_s + 1, line.at(at_s), 0.5 if 220 <= at_s < 235 else 0.95)
            if kept := sampler.decide([decided]):
                store.add("EX-1", "north", kept)
        if second == 80:
            assert [picture.time_s for picture in store.of_stretch("EX-1", 10, 80)] == [10, 69]
    first, middle, last = store.of_stretch("EX-1", 10, 210)
    assert (first.time_s, middle.time_s, last.time_s, last.camera) == (10, pytest.approx(110, abs=8), 209, "north")
    assert cv2.imdecode(np.frombuffer(middle.jpeg, np.uint8), 0)[100, 200] == pytest.approx(middle.time_s, abs=1)
    assert [picture.time_s for picture in store.of_stretch("EX-1", 220, 235)] == [220, 227, 234]
    assert store.of_stretch("EX-1", 0, 10) == store.of_stretch("EX-2", 10, 210) == []


def test_the_budget_holds_and_long_stretches_outlast_short_ones(tmp_path):
    store, jpeg = PictureStore(tmp_path / "p", 1), bytes(20_000)
    store.add("EX-1", "north", [Picture(0, jpeg, 600), Picture(1, jpeg, 5)])
    for day in range(1, 11):
        store.add("EX-1", "north", [Picture(86_400 * day + n, jpeg, 5) for n in range(10)])
        assert store.path.stat().st_size <= 1e6
    assert [bool(store.of_stretch("EX-1", t, t + 1)) for t in (0, 1, 86_400, 864_000)] == [True, False, False, True]
    PictureStore(store.path, 0.2).add("EX-1", "north", [])
    assert store.path.stat().st_size <= 0.2e6


def test_another_file_is_not_written_to(tmp_path):
    (path := tmp_path / "p").write_text("notes " * 100)
    with pytest.raises(SiteplumeError, match="cannot be used for pictures"):
        PictureStore(path).add("EX-1", "north", [Picture(0, b"")])
    assert path.read_text() == "notes " * 100


@pytest.mark.parametrize("setting", ["true", "false"])
def test_the_monitor_keeps_pictures_unless_they_are_off(pictures, scene, tmp_path, setting):
    need("fastapi", "live")
    from siteplume.live.analysis import Analysis
    from siteplume.live.check import Watch
    from siteplume.live.monitor import Monitor
    from siteplume.live.updates import CameraUpdate, Health

    machine = f'[[cameras]]\nname = "north"\n[[machines]]\nname = "EX-1"\nbox = {list(map(float, scene.box))}'
    (tmp_path / "site.toml").write_text(f"pictures = {setting}\n{machine}")
    site, model, rng = read_site(tmp_path / "site.toml"), choose_model(None, None, "cpu"), np.random.default_rng(0)
    job, zero_s = site.job(site.cameras[0]), 1_800_000_000
    analysis = Analysis(job, model)
    for tick in range(5 * zero_s, 5 * zero_s + 30):
        still = (pictures[0] + rng.normal(0, 3, pictures[0].shape)).clip(0, 255).astype(np.uint8)
        analysis.see(Frame(tick, tick / 5, still))
    with database.monitoring(site.store_path) as store:
        monitor = Monitor(site, [Watch(name="north", address=None, job=job)], model.trained_on, store)
        for _ in range(2):
            updates, picture = analysis.updates()
            monitor._take("north", CameraUpdate(Health(last_frame_s=zero_s + 6), updates, picture=picture))
            analysis.pause()
    kept = site.picture_store.of_stretch("EX-1", zero_s, zero_s + 6)
    assert (len(kept), len(monitor.snapshots.latest)) == ((3, 1) if setting == "true" else (0, 0))
