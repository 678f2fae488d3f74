"""The site file as the setup page rewrites it."""

import json
import tomllib

import pytest

from siteplume import SiteplumeError
from siteplume.live.address import address_of
from siteplume.setup.draft import Draft
from siteplume.site.site_file import read_site
from siteplume.web.local import Conflict

SITE = """\
# Café site

working_hours = [07:00:00, 17:30:00]  # agreed with the council

# By the gate
[[cameras]]
name = 'north'
url = "rtsp://viewer:hunter2@192.0.2.7/live"
masks = [
  [0, 0, 0.3, 0.06],  # its clock
]

# Hired until May
[[machines]]
name = "EX-1"
camera = "north"
catalog = "cat-320cl"   # nearest match
[machines.fuel_l_h]
working = 14
idling = 3

# By the river
[[cameras]]
name = "south"

[[machines]]
name = "EX-2"
camera = "south"

# Ask before changing
[alerts]
webhook = "https://chat.example/hunter3"
# The end
"""


def edited(path, change):
    draft = Draft(path)
    site, revision = json.loads(json.dumps(draft.load()))
    assert "hunter" not in json.dumps(site)
    change(site)
    draft.save(site, revision)
    return path.read_text("utf-8")


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\n")]
)
def test_only_what_was_changed_changes(tmp_path, encoding, newline):
    def change(site):
        site["timezone"], site["machines"][0]["catalog"] = "Europe/Paris", "kobelco-sk330lc"
        site["machines"][0]["box"] = [0.1, 0.2, 0.5, 1]
        site["machines"][1] = {"name": 'EX "3"\n', "camera": "south"}

    (real := tmp_path / "real.toml").write_text(SITE, encoding, newline=newline)
    real.chmod(0o640)
    (link := tmp_path / "site.toml").symlink_to(real)
    assert edited(link, lambda site: None) == SITE
    text = edited(link, change)
    assert [line for line in text.splitlines() if line and line not in SITE.splitlines()] == [
        'timezone = "Europe/Paris" # of days and working hours',
        'catalog = "kobelco-sk330lc"   # nearest match',
        "box = [0.1, 0.2, 0.5, 1] # where it usually stands",
        'name = "EX \\"3\\"\\n"',
    ]
    assert all(part in text for part in ("# By the gate\n[[c", "# Hired until May\n[[m", "changing\n[alerts]"))
    assert text.count("#") == SITE.count("#") + 2
    assert (link.is_symlink(), real.stat().st_mode & 0o777, b"\r" in real.read_bytes()) == (
        True,
        0o640,
        "\r" in newline,
    )


@pytest.mark.parametrize(
    "text",
    [
        'machines = [{ name = "a" }]  # inline\ncameras = []',
        '[[machines]]\nname = "a"\nfuel_l_h.working = 9\nfuel_l_h.idling = 2',
        '  [[ "machines" ]]  # odd\n  name = """\n[[cameras]]\na"""\n',
        "# Nothing yet",
    ],
)
def test_any_layout_takes_a_change(tmp_path, text):
    def change(site):
        site["machines"] = [site.get("machines", [{"name": "a"}])[0] | {"bucket_m3": 1.2}]
        site |= {"cameras": [{"name": "north"}], "timezone": "UTC"}

    (path := tmp_path / "site.toml").write_text(text)
    assert edited(path, change).count("#") >= text.count("#")
    site = read_site(path)
    assert (site.machines[0].bucket_m3, site.machines[0].camera) == (1.2, ["north"])


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("rtsp://admin:hunter#2@/x@cam/live", "rtsp://admin:s%26t@cam/live"),
        ("http://cam/video.cgi?user=a&pwd=hunter2&fps=5", "http://cam/video.cgi?user=a&pwd=s%26t&fps=5"),
        ("rtsp://cam/user=a_password=hunter_2_channel=1.sdp", "rtsp://cam/user=a_password=s%26t_channel=1.sdp"),
        ("rtsp://viewer:***@192.0.2.8/live", "rtsp://viewer:s%26t@192.0.2.8/live"),
    ],
)
def test_a_typed_password_goes_to_the_environment_and_not_into_the_file(tmp_path, monkeypatch, typed, sent):
    (path := tmp_path / "site.toml").write_text(SITE.replace("hunter3", "x"))
    text = edited(path, lambda site: site["cameras"][0].update(url=typed))
    assert ("hunter" in text, tomllib.loads(text)["cameras"][0]["password_env"]) == (False, "NORTH_PASSWORD")
    monkeypatch.setenv("NORTH_PASSWORD", "s&t")
    site = read_site(path)
    assert address_of(site, site.cameras[0]).urls == (sent,)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda site: site["cameras"][1].update(url="admin:hunter4@cam/live"), "camera 'south': needs a url"),
        (
            lambda site: site["machines"][1].update(type="excavator", year=2015),
            "machine 'EX-2': give the engine's power",
        ),
        (lambda site: site["machines"][1].update(camera="north"), "needs a box"),
        (lambda site: site["cameras"][1].update(password="hunter4"), "unknown key"),
    ],
)
def test_what_the_monitor_would_refuse_is_not_saved(tmp_path, change, words):
    (path := tmp_path / "site.toml").write_text(SITE, "utf-8")
    with pytest.raises(SiteplumeError, match=words) as caught:
        edited(path, change)
    assert (path.read_text("utf-8"), "hunter" in str(caught.value)) == (SITE, False)


def test_a_file_changed_meanwhile_or_in_an_unknown_encoding_is_left_alone(tmp_path):
    (path := tmp_path / "site.toml").write_text(SITE, "utf-8")
    with pytest.raises(Conflict):
        edited(path, lambda _: path.write_text(f"{SITE}# More\n", "utf-8"))
    path.write_text(f"# 北门的挖掘机\n{SITE}", "gbk")
    with pytest.raises(SiteplumeError, match="save it as UTF-8"):
        Draft(path)
