import json
from pathlib import Path

import numpy as np
import pytest
from commands import figures
from plans import BY_HAND
from support import siteplume, timeline

from siteplume import SiteplumeError
from siteplume.datasets.labels import write_labels
from siteplume.numerics.distributions import Distribution
from siteplume.planning import trench
from siteplume.planning.fitting import fit_durations
from siteplume.planning.forecast import Forecast
from siteplume.planning.operation import Operation
from siteplume.planning.plan_file import read_plan

PLANS = Path(__file__).parents[2] / "examples/plans"


def forecast(path, runs=1, scenario=0, seed=0):
    return Forecast(Operation(path, read_plan(path)[scenario].plan, seed), runs)


def written(folder, text):
    (folder / "plan.toml").write_text(text)
    return folder / "plan.toml"


def test_a_deterministic_plan_by_hand(tmp_path):
    f = forecast(written(tmp_path, BY_HAND), 2).to_dict()
    excavator_g = 180 * 3.6 + 220 * 0.9
    trucks_g = 3 * 170 * 2.3 + (3 * 60 + 60) * 0.5
    assert (f["duration_s"]["mean"], f["duration_s"]["sd"], f["loads"]["mean"]) == (400, 0, 3)
    assert f["per_m3"]["co2_g"]["mean"] == pytest.approx((excavator_g + trucks_g) / 25)
    assert [(m["name"], m["utilisation"]["mean"], m["idle_s"]["mean"]) for m in f["machines"]] == [
        ("excavator", 0.45, 220),
        ("truck 1", 340 / 460, 120),
        ("truck 2", 170 / 400, 120),
    ]
    assert (f["machines"][0]["idle"]["co2_g"]["mean"], f["totals"]["pm_g"]) == (pytest.approx(198), None)
    second_day_g = 40 * 0.9 + 100 * 2.3
    assert [day["totals"]["co2_g"]["mean"] for day in f["days"]] == pytest.approx(
        [excavator_g + trucks_g - second_day_g, second_day_g]
    )
    assert [day["chance_over_limit"]["co2_g"] for day in f["days"]] == [1, 0]


def test_a_support_fleet_keeps_going_and_delivers_nothing(tmp_path):
    dozer = '[[fleets]]\nname = "dozer"\ncatalog = "komatsu-d31e"\ncapacity_m3 = 3\n'
    dozer += 'cycle = [{ task = "push", duration = 7 }]'
    f = forecast(written(tmp_path, BY_HAND.replace("passes = 2", "passes = 4") + dozer)).to_dict()
    assert (f["loads"]["mean"], f["machines"][-1]["utilisation"]["mean"]) == (3, 1)
    assert "passes dig 20 m³, for a load of 10 m³" in f["warnings"][0]
    assert "dozer, push: counted as hauling" in f["assumptions"][-1]


def test_single_truck():
    zeroed, redrawn = (forecast(PLANS / "single-truck.toml", 4000, n).to_dict()["per_m3"]["co2_g"] for n in (0, 1))
    assert (zeroed["mean"], zeroed["sd"]) == pytest.approx((236, 85), abs=4)
    assert (redrawn["mean"], redrawn["sd"]) == pytest.approx((272, 78), abs=4)


def test_more_trucks_make_the_same_trips_and_idle_more():
    path = PLANS / "three-trucks.toml"
    steps = [
        Forecast(Operation(path, plan, 0), 3).to_dict() for _, plan in read_plan(path, "truck.count=1,3,10,30")[1:]
    ]
    assert [f["working"]["co2_g"]["mean"] for f in steps] == pytest.approx([steps[0]["working"]["co2_g"]["mean"]] * 4)
    totals = [f["totals"]["co2_g"]["mean"] for f in steps]
    assert totals == sorted(set(totals))


def test_fleets_that_are_compared_without_their_last_returns_are_warned_of(tmp_path):
    f = figures("plan", written(tmp_path, f"last_return = false\n{BY_HAND}"), "--runs", 1, "--sweep", "truck.count=1,3")
    assert "more machines make fewer trips" in f["warnings"][-1]


def test_three_trucks_as_published():
    f = forecast(PLANS / "three-trucks.toml", 500, scenario=1).to_dict()
    minutes = {row["task"]: row["seconds"]["mean"] / 60 for row in f["tasks"] if row["fleet"] == "truck"}
    printed = {"loading": 62, "hauling": 25.4, "dumping": 8.5, "returning": 40.1, "attaching": 7.8}
    assert {task: minutes[task] for task in printed} == pytest.approx(printed, rel=0.012)
    assert f["totals"]["fuel_l"]["mean"] / 3.785411784 == pytest.approx(15.3, abs=0.1)


def test_the_asphalt_plant_queues_as_in_the_papers_tables():
    f = forecast(PLANS / "asphalt-plant.toml")
    spells = f.runs[0].spells
    load, unload = (spells[spells[:, 1] == f.op.steps["truck"][n].state, 2] / 60 for n in (0, 2))
    assert sorted(load)[:4] == [0, 0, 1, 1]
    assert np.diff(sorted(unload)[:4]) == pytest.approx([1.5] * 3)
    assert (f.durations_s[0], np.diff(sorted(unload)).min() >= 1.5 - 1e-9) == (3600, True)


def test_the_city_runs_from_table_23():
    f = forecast(PLANS / "city-earthmoving.toml", 100)
    spells = np.vstack([run.spells[run.spells[:, 3] < 7200] for run in f.runs])
    fill, dump = (
        np.diff(spells[spells[:, 1] == step.state, 2:]) for step in (f.op.steps["hitachi"][0], f.op.steps["truck"][4])
    )
    assert (np.log(fill).mean(), np.log(fill).std()) == pytest.approx((5.66, 0.14), abs=0.01)
    assert dump == pytest.approx(120)
    assert 20 < f.to_dict()["loads"]["mean"] < 8 * 7200 / 1900 + 8


@pytest.mark.parametrize(
    ("law", "parameters", "mean", "sd"),
    [
        ("pert", (2, 3, 10), 4, 1.309),
        ("beta", (2, 2, 1, 3), 2, 0.447),
        ("lognormal", (5, 2), 5, 2),
        ("observed", (1, 3), 2, 1),
    ],
)
def test_distributions(law, parameters, mean, sd):
    draws = Distribution(law, parameters).draw(np.random.default_rng(0), 50_000)
    assert (draws.mean(), draws.std()) == pytest.approx((mean, sd), rel=0.02)


DEADLOCK = """
loads = 9
resources = { ramp = 1, gate = 1 }
[[fleets]]
name = "in"
cycle = [{ task = "a", holds = "gate", duration = 1 }, { task = "enter", holds = ["gate", "ramp"], duration = 1 }]
[[fleets]]
name = "out"
cycle = [{ task = "b", holds = "ramp", duration = 1 }, { task = "leave", holds = ["ramp", "gate"], duration = 1 }]
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('holds = "excavator"', 'holds = "excavater"', "task 'load': holds 'excavater'.*did you mean 'excavator'"),
        (
            "duration = 100",
            "duration = { triangular = [5, 1, 3] }",
            r"fleets\[2\].cycle\[2\].duration: triangular takes",
        ),
        ("duration = 100", "duration = -1", "duration: a duration cannot be negative"),
        ("duration = 100", "duration = nan", "duration: constant takes"),
        ("duration = 100", 'duration = "long"', "duration: write a number"),
        ("duration = 100", "duration = { gauss = [1, 2] }", "unknown distribution 'gauss'"),
        ("duration = 100", "time = 100", "time: unknown key"),
        ("volume_m3 = 25", "", "amount of work"),
        ("volume_m3 = 25", "volume_m3 = 1e9", "more than 300,000 tasks"),
        ('catalog = "cat-320cl"', 'catalog = "cat"', "fleet 'excavator': unknown machine"),
        (BY_HAND, DEADLOCK, "deadlock after 1 s: the task 'enter' of 'in' waits for 'ramp'; the task 'leave'"),
        (BY_HAND, 'duration = 9\n[[fleets]]\nname = "a"\ncycle = [{ task = "b", duration = 0 }]', "take no time"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_plan_names_the_key_or_the_task(tmp_path, old, new, message):
    with pytest.raises(SiteplumeError, match=rf"plan\.toml: .*{message}"):
        forecast(written(tmp_path, BY_HAND.replace(old, new)))


def test_a_sweep_its_page_and_its_timeline(tmp_path, page):
    written(tmp_path, BY_HAND.replace('"truck"', '"<b>"'))
    run = siteplume(
        "plan", "plan.toml", "--runs", 3, "--sweep", "<b>.count=1..3", "--out", "out", "--json", cwd=tmp_path
    )
    f = json.loads(run.stdout)
    assert [s["duration_s"]["mean"] for s in f["scenarios"]] == [630, 400, 290]
    again = siteplume("emissions", "out/timeline.csv", "--track", "excavator", "--json", cwd=tmp_path)
    assert json.loads(again.stdout)["machines"][0]["totals"]["co2_g"] == pytest.approx(180 * 3.6 + 220 * 0.9)
    page.goto((tmp_path / "out/plan.html").as_uri())
    assert all(text in page.inner_text("main") for text in ("<b>.count = 3", "Duration, minutes", "over in 100%"))


def test_seeds():
    first, same, other = (forecast(PLANS / "three-trucks.toml", 3, seed=seed).to_dict()["totals"] for seed in (1, 1, 2))
    assert first == same != other


def test_durations_from_a_video_are_fitted_only_where_a_law_holds(tmp_path):
    rng = np.random.default_rng(0)
    digs, dumps = rng.lognormal(1.8, 0.5, 150), rng.choice([2, 9], 150) + rng.uniform(0, 0.2, 150)
    cycles = [piece for dig, dump in zip(digs, dumps, strict=True) for piece in (("digging", dig), ("dumping", dump))]
    write_labels(tmp_path / "v.csv", timeline(("digging", 500), ("swinging", 1), *cycles, ("idling", 1)))
    dig, dump = (fit_durations(tmp_path / "v.csv", None, activity, True) for activity in ("digging", "dumping"))
    assert (dig.distribution.law, dig.samples, dump.distribution.law) == ("lognormal", 150, "observed")
    assert dump.p < 0.05 < dig.p
    text = 'unit = "h"\nloads = 500\n[[fleets]]\nname = "a"\ncycle = [{ task = "dig", duration = { video = "v.csv" } }]'
    f = forecast(written(tmp_path, text), 4).to_dict()
    assert f["duration_s"]["mean"] == pytest.approx(500 * digs.mean(), rel=0.04)
    assert "Kolmogorov-Smirnov" in f["assumptions"][0]


def test_the_trench_in_both_units():
    found = trench.estimate(100, 10, 12, 3, "common-earth", "regular")
    assert (found.yd3_per_h, found.hours, found.warnings) == (
        pytest.approx(148.40, abs=0.005),
        pytest.approx(2.99, abs=0.005),
        [],
    )
    sizes = "--length", 30.48, "--width", 3.048, "--depth", 3.6576, "--bucket", 2.29366
    metric = json.loads(
        siteplume("trench", *sizes, "--type", "excavator", "--hp", 453, "--year", 1999, "--json").stdout
    )
    assert (metric["duration_s"], metric["totals"]["nox_g"]) == pytest.approx(
        (3600 * found.hours, 1523 * found.hours), rel=1e-3
    )
    assert [w.split()[1] for w in trench.estimate(9, 3, 2.5, 4, "clay", "trench-box").warnings] == ["bucket", "depth"]
    with pytest.raises(SiteplumeError, match="no output"):
        trench.estimate(100, 3, 24, 0.5, "clay", "regular")
