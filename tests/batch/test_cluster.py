"""A real scheduler and two workers, on loopback."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from rig import repeated
from support import film, need, score, siteplume, until

from siteplume import SiteplumeError, Timeline, pipeline
from siteplume.analysis.findings import Reading, conclude
from siteplume.analysis.track_log import TrackLog
from siteplume.batch import pieces
from siteplume.batch.tasks import Task
from siteplume.classifiers.model import choose_model
from siteplume.numerics.boxes import Box
from siteplume.site.job import View
from siteplume.video.playlist import Clip
from siteplume.video.reader import Video


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    need("distributed", "cluster")
    folder = tmp_path_factory.mktemp("dask")
    shared = [
        "--host",
        "127.0.0.1",
        "--scheduler-file",
        folder / "s.json",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [subprocess.Popen([sys.executable, "-m", "dask", *c, *shared], cwd=folder) for c in commands]
    try:
        until(lambda: (folder / "s.json").exists() and (folder / "s.json").read_text().endswith("}"))
        yield json.loads((folder / "s.json").read_text())["address"], processes[1:], processes[0]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_pieces_give_the_local_result_though_a_worker_is_killed(cluster, scene, pictures, tmp_path, monkeypatch):
    from siteplume.batch.cluster import Cluster

    (address, workers, _), model, view = cluster, choose_model(None, None), View((scene.box,))
    path = repeated(film(tmp_path / "a.mp4", pictures + pictures[::-1]), tmp_path / "long.mp4", 2)
    task, readers, seen_s = Task((Clip(path),), None, view), Cluster(address, model, piece_s=80), []
    monkeypatch.delattr(Video, "can_be_split")  # which reads the whole file, and so is for workers alone
    with ThreadPoolExecutor() as pool:
        reading = pool.submit(readers.read, task, seen_s.append)
        busy = until(lambda: [w for w in workers if str(path) in [f.path for f in psutil.Process(w.pid).open_files()]])
        busy[0].kill()
        alone = conclude(pipeline.read(Video(path), view, model), view, "")
        split = conclude(reading.result(200), view, "")
    readers.close()
    assert (seen_s, split.duration_s, split.warnings) == ([98, 160], 160, [])
    assert score(*(Timeline(found.machines[0].segments) for found in (split, alone)))["accuracy"] >= 0.99


def test_the_command_runs_on_a_cluster(cluster, pictures, tmp_path):
    film(tmp_path / "in/a.mp4", pictures[:30])
    (tmp_path / "in/b.mp4").write_bytes((tmp_path / "in/a.mp4").read_bytes()[:1500])
    run = siteplume("analyze", "in", "--scheduler", cluster[0], "--json", cwd=tmp_path)
    assert (run.returncode, json.loads(run.stdout)["duration_s"], run.stderr.count("error: ")) == (1, 6, 1)


def test_a_lost_scheduler_is_one_line_and_what_was_finished_is_kept(cluster, pictures, tmp_path):
    """It ends the cluster, so no test below may use that."""
    short = film(tmp_path / "in/a/a.mp4", pictures[:15])
    command = "analyze", "in", "--scheduler", cluster[0], "--out", "out"
    assert siteplume(*command, cwd=tmp_path).returncode == 0
    for name, times in (("b", 300), ("c", 301), ("d", 302)):
        (tmp_path / "in" / name).mkdir()
        repeated(short, tmp_path / f"in/{name}/{name}.mp4", times)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(siteplume, *command, cwd=tmp_path)
        workers = [psutil.Process(worker.pid) for worker in cluster[1] if worker.poll() is None]
        until(lambda: any(str(tmp_path) in f.path for w in workers for f in w.open_files()) or running.done())
        cluster[2].kill()
        run = running.result()
    (line,) = (line for line in run.stderr.splitlines() if not line.startswith("warning: "))
    assert (run.returncode, "the scheduler was lost" in line, "1 analysed, 3 failed" in run.stdout) == (1, True, True)
    assert len(list(tmp_path.glob("out/**/result.json"))) == 1


def test_a_wrong_address_is_one_line(cluster):
    from siteplume.batch.cluster import Cluster

    with pytest.raises(SiteplumeError, match="no Dask scheduler"):
        Cluster("nonsense://127.0.0.1", choose_model(None, None))


def test_pieces_that_follow_different_machines_are_not_joined():
    def reading(**seams):
        log = TrackLog()
        vars(log).update({seam: {7: box} for seam, box in seams.items()})
        return Reading({0: log}, {}, [], set(), 5)

    left, right = Box(0, 0, 0.4, 1), Box(0.5, 0, 0.9, 1)
    for view in (View((left,)), View()):
        assert pieces.join([reading(exit=left), reading(entry=right)], view) is None
        assert list(pieces.join([reading(exit=left), reading(entry=left)], view).logs) == [0]
