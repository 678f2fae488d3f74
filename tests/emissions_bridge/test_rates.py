import pytest

from siteplume import SiteplumeError
from siteplume.emissions_bridge.measured import catalogue, measured_rates
from siteplume.emissions_bridge.rate_file import read_rates

SECONDS = {"digging": 100, "swinging": 150, "dumping": 20, "hauling": 10, "idling": 3, "parked": 500, "unobserved": 9}


def test_eq_3_1_on_the_published_case():
    expected = {"co2_g": 1010.7, "co_g": 0.886, "hc_g": 0.2538, "nox_g": 4.486, "pm_g": None, "fuel_l": 1010.7 / 2670}
    assert measured_rates("cat-320cl").emitted(SECONDS) == pytest.approx(expected)


def test_derived_rates_say_so_and_keep_the_test_average():
    derived = {name: row for name, row in catalogue().items() if "derived" in measured_rates(name).source}
    assert (len(catalogue()), len(derived)) == (18, 13)
    for name, row in derived.items():
        rates, share = measured_rates(name), float(row["working_share"])
        average = rates.emitted({"digging": share, "idling": 1 - share})
        assert [average[g] for g in ("co2_g", "nox_g")] == pytest.approx([float(row["co2_g_s"]), float(row["nox_g_s"])])
        assert rates.per_second["idling"]["co2_g"] / rates.per_second["digging"]["co2_g"] == pytest.approx(
            0.22, abs=0.005
        )


def test_machines_are_found_by_model_and_suggested_when_misspelt():
    assert measured_rates("Caterpillar 320CL").name == "cat-320cl"
    with pytest.raises(SiteplumeError, match="did you mean volvo-ec250d"):
        measured_rates("volvo-ec205d")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("activity,co2_g_s,nox_g_s\nworking,3.6,0.016\nidling,0.9,0.002\n", "utf-8"),
        ("Rates 2025\r\n\r\nMode;CO₂ (kg/h);NOx [g/h]\r\nNon-idle;12,96;57,6\r\nIdle;3,24;7,2\r\n;;\r\n", "utf-16"),
        ("nox mg per s\tACTIVITY\tCO2 g/min\tnote\n16\tWorking\t216\té\n2\tidle\t54\t\n", "cp1252"),
        (
            "activity,co2_g_s,nox_g_s,pm_g_s\n"
            + "".join(f"{a},3.6,.016,\n" for a in ("dig", "swing", "dump", "move"))
            + "idle,.9,2e-3,",
            "utf-8-sig",
        ),
    ],
)
def test_rate_files_however_saved(tmp_path, text, encoding):
    (tmp_path / "r.csv").write_bytes(text.encode(encoding))
    expected = {"co2_g": 1010.7, "co_g": None, "hc_g": None, "nox_g": 4.486, "pm_g": None, "fuel_l": 1010.7 / 2679.6}
    assert read_rates(tmp_path / "r.csv").emitted(SECONDS) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("activity,co2\nworking,3\n", "'co2' needs a unit"),
        ("activity,co2_g_s\nworking,-3\n", "row 2: .*sign and unit"),
        ("activity,co2_g_s\nworking,12960\n", "row 2: .*sign and unit"),
        ('activity,co2_g_h\nworking,"12,960"\n', "row 2: .*decimals or thousands"),
        ("activity,co2_g_s\nworking,3,6\n", "row 2: has more cells"),
        ("activity,co2_g_s\nworking,3\nidle,\n", "row 3: .*not a number"),
        ("activity,co2_g_s\nidle,3\nidling,1\n", "row 3: idling has a row already"),
        ("activity,co2_g_s\nworking,3\nidle,1\ndiging,5\n", "'diging' is not an activity"),
        ("activity,co2_g_s\nworking,3\n", "no emission rate for 'idling'"),
        ("activity,co2_g_s,format_version\nworking,3,2\n", "newer siteplume"),
    ],
)
def test_faulty_rate_files(tmp_path, text, message):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(SiteplumeError, match=message):
        read_rates(tmp_path / "r.csv").emitted(SECONDS)
