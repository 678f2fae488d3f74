"""Logs are made up here, from known rates and coefficients: neither paper's data is public."""

import json

import numpy as np
import pytest
from support import siteplume, timeline

from siteplume import SiteplumeError
from siteplume.datasets.labels import write_labels
from siteplume.emissions_bridge import dynamic_nox, pems
from siteplume.emissions_bridge.rate_file import read_rates

LABELS = timeline(*[("digging", 30), ("swinging", 30), ("idling", 30)] * 4)
ENGINE = pems.Conditions(6.37, 2000, pressure_atm=0.93)


def test_eq_2_1_and_2_2():
    assert 0.05 * 44 * pems.exhaust_mol_s(6.37, 2000, 0.93, 213 + 273.15) == pytest.approx(5.45, abs=0.005)
    assert pems.grams_per_litre("co2_g", {"co2_g": 0.05}) == pytest.approx(2679.6)
    assert pems.grams_per_litre("co_g", {"co2_g": 0.05, "co_g": 0.002, "hc_g": 0.001}) == pytest.approx(
        28 * 60.9 * 2 / 55
    )


def readings(late_s=0):
    rng = np.random.default_rng(0)
    for second in range(360):
        percent = (2.5 if LABELS.at(second) == "idling" else 5) + rng.normal(0, 0.1)
        yield second + late_s, round(percent, 3), round(100 * percent)


FORMS = {
    "plain": lambda: "time_s,CO2 (%),NOx (ppm)\n" + "".join(f"{t},{c},{n}\n" for t, c, n in readings()),
    "NO and NO2": lambda: (
        "No.,Time (minutes),Tailpipe CO2 %,NO ppm,NO2 ppm,HC ppm\n"
        + "".join(f"{t},{(t + 0.5) / 60},{c},{n - 100},100,\n" for t, c, n in readings())
    ),
    "units below": lambda: (
        "Axion log\nTime\tCO2\tNOx\ns\t%\tppm\n" + "".join(f"{t}\t{c}\t{n}\n" for t, c, n in readings())
    ),
    "clock over midnight": lambda: (
        "NOx [ppm];Timestamp;CO₂ dry [ppm]\n"
        + "".join(
            f"{n};{(23 + t // 3600) % 24}:{t // 60 % 60:02}:{t % 60:02};{c * 1e4:.1f}\n".replace(".", ",")
            for t, c, n in readings(3500)
        )
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_rates_by_activity_however_the_log_is_saved(tmp_path, form):
    (tmp_path / "log.csv").write_text(FORMS[form](), encoding="utf-16")
    found = pems.survey(tmp_path / "log.csv", LABELS, ENGINE).rates
    working, idling = (found.per_second[activity] for activity in ("working", "idling"))
    assert (working["co2_g"], idling["co2_g"]) == pytest.approx((5.446, 5.446 / 4), rel=0.01)
    assert (working["nox_g"], working["fuel_l"]) == pytest.approx((5.446 / 100 * 46 / 44, 5.446 / 2679.6), rel=0.01)
    assert [p["differ"] for p in found.tukey() if p["quantity"] == "co2_g"] == [False, True, True]


def test_the_command_drops_faults_and_writes_a_rate_file(tmp_path):
    rows = [f"{t},{c},{n}" for t, c, n in readings(100)]
    rows[5:9] = "105,ERR,500", "106,0.04,2", "107,5,-900", "104,5,500"
    (tmp_path / "log.csv").write_text("\n".join(["time,co2_pct,nox_ppm", *rows]))
    write_labels(tmp_path / "labels.csv", LABELS)
    engine = "--displacement-l", 6.37, "--rpm", 2000, "--pressure-atm", 0.93
    run = siteplume("pems", "log.csv", "--labels", "labels.csv", *engine, "--offset-s", -100, "--json", cwd=tmp_path)
    assert (json.loads(run.stdout)["dropped_rows"], "4 faulty rows were dropped" in run.stderr) == (4, True)
    rates = read_rates(tmp_path / "log-rates.csv")
    assert rates.emitted({"hauling": 1, "idling": 4})["co2_g"] == pytest.approx(2 * 5.446, rel=0.01)
    assert "measured by PEMS" in rates.source
    assert (
        "digging and idling"
        in siteplume("pems", "log.csv", "--labels", "labels.csv", *engine, "--offset-s", -100, cwd=tmp_path).stdout
    )


@pytest.mark.parametrize(
    ("header", "offset_s", "message"),
    [
        ("time,co2,nox ppm", 0, "'co2' needs its unit"),
        ("time,co2 in %,co2 out %", 0, "give the same thing"),
        ("time,co2 ppm,nox ppm", 0, "check the column and its unit"),
        ("time,co2 %,nox ppm", 900, "--offset-s"),
    ],
)
def test_faulty_logs(tmp_path, header, offset_s, message):
    (tmp_path / "log.csv").write_text("\n".join([header, *(f"{t},{c},{n}" for t, c, n in readings())]))
    with pytest.raises(SiteplumeError, match=rf"log\.csv: .*{message}"):
        pems.survey(tmp_path / "log.csv", LABELS, ENGINE, offset_s)


CORRECTIONS, TRANSIENT, LAG_S = (0.329, 0.781, 0.505), (-0.05, 0.4, 0.3), 3.7
HEADER = "speed rpm,torque Nm,NOx ppm,intake flow kg/h,intake temp °C,coolant temp °C"


def steady(speed, torque):
    """Linear, so that the bench's map is exact between its points."""
    return 100 + 0.05 * speed + 0.9 * torque, 0.25 * speed + 0.3 * torque, 305 + 0.02 * torque, 350 + 0.004 * speed


def engine_log(path, seed):
    rng, times = np.random.default_rng(seed), np.arange(0, 360, 0.1)

    def wander(low, high, every_s):
        return np.interp(times, np.arange(0, 400, every_s), rng.uniform(low, high, round(400 / every_s)))

    speed, torque = wander(900, 2100, 10), wander(100, 750, 5)
    nox, *usual = steady(speed, torque)
    errors = [wander(-size, size, 8) for size in (0.2, 0.05, 0.05)]
    nox = nox * np.prod([1 + k * error for k, error in zip(CORRECTIONS, errors, strict=True)], axis=0)
    for i in range(len(times)):
        recent = np.stack([speed, torque])[:, (times >= times[i] - 8) & (times <= times[i])]
        if (np.abs(recent.T / recent.mean(axis=1) - 1) > 0.2).any():
            nox[i] *= 1 + np.dot(TRANSIENT, [1, *(recent[:, -1] - recent.mean(axis=1)) / (2200, 800)])
    read = np.interp(times - LAG_S, times, nox) + rng.normal(0, 3, len(times))
    flow, intake, coolant = (value * (1 + error) for value, error in zip(usual, errors, strict=True))
    table = np.column_stack([times, speed, torque, read, flow, intake - 273.15, coolant - 273.15])
    np.savetxt(path, table, "%.4f", ",", header=f"time,{HEADER}", comments="", encoding="utf-8")
    return (nox * 1e-6 * flow * 1000 * 1.03 * 46 / 28.97)[[LABELS.at(t) == "idling" for t in times]].mean()


def test_the_dynamic_model_recovers_known_coefficients_and_predicts_another_log(tmp_path):
    points = [
        (n, t, *np.subtract(steady(n, t), (0, 0, 273.15, 273.15)))
        for n in range(800, 2300, 350)
        for t in range(50, 850, 125)
    ]
    np.savetxt(tmp_path / "bench.csv", points, "%.4f", ",", header=HEADER, comments="", encoding="utf-8")
    engine_log(tmp_path / "a.csv", 0)
    idle_g_h = engine_log(tmp_path / "b.csv", 1)
    write_labels(tmp_path / "labels.csv", LABELS)
    assert "3.7 s" in siteplume("nox", "calibrate", "bench.csv", "a.csv", "--out", "m.json", cwd=tmp_path).stdout
    model = dynamic_nox.read_model(tmp_path / "m.json")
    assert (*model.corrections, *model.transient, model.gain) == pytest.approx((*CORRECTIONS, *TRANSIENT, 1), abs=0.01)
    run = siteplume(
        "nox", "predict", "m.json", "b.csv", "--labels", "labels.csv", "--out", "r.csv", "--json", cwd=tmp_path
    )
    scores = json.loads(run.stdout)["scores"]
    assert scores["model"]["rmse_ppm"] < 4 < 30 < scores["map"]["rmse_ppm"]
    assert scores["model"]["mape"] < 0.01
    assert read_rates(tmp_path / "r.csv").per_hour()["idling"]["nox_g"] == pytest.approx(idle_g_h, rel=0.01)
