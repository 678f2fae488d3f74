import io
import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, strategies

from siteplume.emissions_bridge.sources import RateChoice
from siteplume.emissions_bridge.stream import LONGEST_LINE, Stream, lines

EXAMPLES = Path(__file__).parents[2] / "examples/stream"
FIRST = {"machine": "T1", "fuel_l_h": {"working": 12, "idling": 3}, "activity": "hauling", "duration_s": 3600}


def answers(*sent, **flags):
    stream = Stream(RateChoice(**flags))
    return [stream.answer(n, line if isinstance(line, str) else json.dumps(line)) for n, line in enumerate(sent, 1)]


def test_pans_truck_goes_on_past_a_bad_line():
    text = (EXAMPLES / "pan-truck.jsonl").read_text()
    command = [sys.executable, "-m", "siteplume", "emissions", "--stream"]
    run = subprocess.run(command, input=f"oops\n\n{text}", capture_output=True, text=True, cwd=EXAMPLES, check=False)
    bad, truck = map(json.loads, run.stdout.splitlines())
    assert (truck["machine"], round(truck["totals"]["co2_g"] / 1000, 2)) == ("truck", 1414.23)
    assert (run.returncode, bad["totals"], f"error: {bad['error']}\n" in run.stderr) == (1, None, True)


def test_the_simpy_example_is_answered_line_by_line():
    printed = subprocess.check_output([sys.executable, EXAMPLES / "haulage.py"], text=True, timeout=120)
    # The third truck waits for two others once. After that, its cycle of 780 s leaves the excavator free.
    litres = (8 * 600 * 11 + (8 * 180 + 2 * 180) * 2.5) / 3600
    assert printed.splitlines()[-1] == f"truck 3: {litres:.2f} L, {litres * 0.03558:.2f} kg CO2e"


def test_each_machine_keeps_its_rates_and_its_totals():
    more = {"machine": "T1", "activity": "Idle", "duration_s": 1200}
    other = {"machine": 2, "fuel_type": "diesel", "activity": "work", "duration_s": 100}
    found = answers(FIRST, other, more, FIRST, more | {"activity": "parked"}, catalog="cat-320cl", fuel_type="hvo")
    assert [a["totals"]["fuel_l"] for a in found] == pytest.approx([12, 360 / 2670, 13, 25, 25])
    assert [a["ghg"]["co2e_g"] for a in found[:2]] == pytest.approx([12 * 35.58, 360 / 2670 * 2661.55])
    assert ["rates_source" in a for a in found] == [True, True, False, False, False]
    assert "No machine was named" in answers(other)[0]["warnings"][0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"duration_s": -1}, "duration_s: must be"),
        ({"duration_s": float("nan")}, "duration_s: must be"),
        ({"duration_s": True}, "duration_s: must be"),
        ({"duration_s": None}, "both activity and duration_s"),
        ({"duration_min": 5}, "did you mean duration_s"),
        ({"activity": "flying"}, "no activity 'flying'; they have digging"),
        ({"machine": "T2", "type": "", "hp": 100, "tier": 3}, "give the machine's type"),
        ({"hp": 100}, "set by its first line"),
        ({"machine": None}, "machine: must be"),
    ],
)
def test_a_bad_line_is_reported_and_changes_nothing(change, message):
    _, bad, last = answers(FIRST, FIRST | change, FIRST)
    assert bad["error"].startswith("line 2: ") and message in bad["error"]
    assert last["totals"]["fuel_l"] == pytest.approx(24)


def test_refused_rates_are_not_replaced_by_the_default():
    plain = {"machine": "T1", "activity": "hauling", "duration_s": 60}
    found = answers(plain | {"type": "truk", "hp": 300}, plain, FIRST)
    assert ["error" in a for a in found] == [True, True, False]
    assert found[2]["totals"]["fuel_l"] == pytest.approx(12)


def test_a_refused_first_line_with_no_rates_does_not_settle_them():
    _, found = answers({"machine": "T1", "activity": "flying", "duration_s": 60}, FIRST | {"activity": "working"})
    assert (found["totals"]["fuel_l"], found["seconds"]) == (pytest.approx(12), {"working": 3600})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_lines_as_windows_writes_them_and_one_that_is_too_long(encoding):
    line = json.dumps(FIRST | {"machine": "Gerät", "duration_s": "3600"}, ensure_ascii=False)
    text = f"{line}\r\n\r\n{'x' * 3 * LONGEST_LINE}\r\n{line}"
    stream = Stream(RateChoice())
    found = [stream.answer(*line) for line in lines(io.BufferedReader(io.BytesIO(text.encode(encoding))))]
    assert [a.get("error", "")[:14] for a in found] == ["", "line 3: longer", ""]
    assert (found[-1]["machine"], found[-1]["totals"]["fuel_l"]) == ("Gerät", pytest.approx(24))


KEYS = strategies.sampled_from([*FIRST, *RateChoice.model_fields])
VALUES = strategies.sampled_from(
    [None, True, "", "\0", "T1", "hvo", "idling", 0, 9, 1e308, 10**400, [], ["a"], {"a": 1}]
)


@given(strategies.lists(strategies.dictionaries(KEYS, VALUES, max_size=3) | strategies.text(), max_size=5))
def test_every_line_gets_an_answer_and_no_total_falls(changes):
    sent = [FIRST | {"machine": f"T{n}"} | c if isinstance(c, dict) else c for n, c in enumerate(changes)]
    before, *_, after = found = answers(FIRST | {"machine": "own"}, *sent, {"machine": "own"})
    assert len(json.dumps(found, allow_nan=False).splitlines()) == 1
    assert after["totals"] == before["totals"]
