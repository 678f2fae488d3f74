import json
import shutil

import av
import pytest
from support import film, siteplume


@pytest.fixture(scope="module")
def batch(pictures, tmp_path_factory):
    root = tmp_path_factory.mktemp("batch")
    film(root / "in/mon/cam.mp4", pictures[30:70])  # it idles, which has pictures
    shutil.copytree(root / "in/mon", root / "in/tue")
    (root / "in/empty.mp4").touch()
    return root, siteplume(
        "analyze", "in", "--machine", "volvo-ec240", "--json", "--annotate", "--out", "out", cwd=root
    )


def test_a_batch_goes_on_past_a_bad_file_and_overwrites_nothing(batch):
    root, run = batch
    assert run.returncode == 1
    assert [line for line in run.stderr.splitlines() if line.startswith("error")] == [
        "error: in/empty.mp4: the file is empty"
    ]
    files = {".findings.json", "annotated.mp4", "recording.json", "report.html", "result.json", "segments.csv"}
    written = {f.name: {p.name for p in f.iterdir()} for f in (root / "out").iterdir() if f.is_dir()}
    assert written.keys() == {"mon-cam", "tue-cam"}
    assert all(names == files | {"pictures.db"} for names in written.values())


def test_json_has_the_promised_keys(batch):
    root, run = batch
    first, second = map(json.loads, run.stdout.splitlines())
    assert first == second == json.loads((root / "out/mon-cam/result.json").read_text())
    assert (first["format_version"], first["source"], first["duration_s"]) == (1, "cam.mp4", 8)
    (machine,) = first["machines"]
    assert {"name", "rates_source", "cycles", "segments", "seconds", "totals"} <= set(machine)
    assert list(machine["seconds"]) == ["digging", "swinging", "dumping", "hauling", "idling", "parked", "unobserved"]
    assert list(machine["totals"]) == ["co2_g", "co_g", "hc_g", "nox_g", "pm_g", "fuel_l"]
    assert list(machine["segments"][0]) == ["start_s", "end_s", "activity", "confidence"]


@pytest.mark.parametrize("name", ["result.json", "segments.csv"])
def test_results_read_back_as_labels_but_not_quietly_as_truth(batch, name):
    root, run = batch
    again = json.loads(siteplume("emissions", root / "out/mon-cam" / name, "--machine", "volvo-ec240", "--json").stdout)
    assert again["machines"][0]["totals"] == pytest.approx(
        json.loads(run.stdout.splitlines()[0])["machines"][0]["totals"]
    )
    scored = json.loads(
        siteplume("evaluate", root / "out/tue-cam/result.json", root / "out/mon-cam" / name, "--json").stdout
    )
    assert scored["accuracy"] == 1
    assert "no ground truth" in scored["warnings"][0]


def test_the_annotated_video_plays_in_a_browser(batch, pictures, page):
    path = batch[0] / "out/mon-cam/annotated.mp4"
    with av.open(path) as container:
        drawn = next(container.decode(video=0)).to_ndarray(format="bgr24")
    assert (abs(drawn.astype(int) - pictures[30]).max(axis=2) > 60).sum() > 1000
    page.goto(path.as_uri())
    page.wait_for_function("document.querySelector('video').readyState >= 2")
    assert page.evaluate("document.querySelector('video').duration") == pytest.approx(8, abs=0.25)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["analyze", "gone.mp4"], 1, "gone.mp4: no such file"),
        (["analyze", "VIDEO", "--machine", "cat-320"], 2, "did you mean cat-320cl?"),
        (["analyze", "VIDEO", "--model", "VIDEO"], 1, "north.mp4: not a siteplume model"),
        (["analyze", "VIDEO", "--box", "10,20,300,200"], 2, "fractions of the picture"),
        (["analyze", "VIDEO", "--out", "VIDEO"], 1, "cannot be written"),
        (["analyze", "rtsp://viewer:hunter2@127.0.0.1/a"], 1, "error: rtsp://…: is an address, and not a file; list"),
        (["report", "."], 1, "holds no results"),
        (["emissions", "VIDEO"], 1, "north.mp4: not a text file"),
        (["evaluate", "VIDEO"], 2, "PREDICTED and TRUTH"),
        (["evaluate", "--dataset", "VIDEO"], 1, "needs two videos"),
        (["train", ".", "--out", "m"], 1, "found no videos"),
        (["label", "gone.mp4"], 1, "gone.mp4: no such file"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(video, tmp_path, arguments, code, message):
    run = siteplume(*(video if a == "VIDEO" else a for a in arguments), cwd=tmp_path)
    assert (run.returncode, run.stdout, len(run.stderr.splitlines()), list(tmp_path.iterdir())) == (code, "", 1, [])
    assert message in run.stderr
