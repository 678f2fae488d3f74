from dataclasses import replace

import openpyxl
from support import timeline

from siteplume import MachineResult, Result
from siteplume.emissions_bridge.sources import RateChoice, choose_rates
from siteplume.evaluation.scorecard import Case, Scorecard
from siteplume.record.machine_result import Evidence
from siteplume.reports import style
from siteplume.reports.outputs import write_result
from siteplume.reports.pages import evaluation_page
from siteplume.site.job import Target

MARKUP = "<img src=x onerror=alert(1)>"


def test_the_report_stands_alone_and_fits_a_phone(result, tmp_path, page):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 390, "height": 800})
    write_result(result, tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    machine, text = result.machines[0], page.inner_text("main")
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert all(
        fact in text
        for fact in (
            style.amount(machine.to_dict()["ghg"]["co2e_g"]),
            "Table 3-4",
            "NONROAD",
            "rendered scenes",
            "m³/h",
        )
    )
    shown = page.eval_on_selector_all(".machine img", "all => all.filter(i => i.naturalWidth).map(i => i.alt)")
    assert set(shown[1:]) == {s.activity for s in machine.timeline if s.duration_s >= 1}
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    longest = max((s for s in machine.timeline if s.activity == "idling"), key=lambda s: s.duration_s)
    case = page.locator(".case").first
    assert f"north.mp4 at {style.clock(longest.start_s)}" in case.inner_text()
    assert [text.split()[0] for text in case.locator("figcaption").all_inner_texts()] == ["Start", "Middle", "End"]


def test_parked_doubtful_and_unseen_time_show_and_names_stay_text(tmp_path, page):
    target = Target(MARKUP, RateChoice(fuel_l_h={"working": 20, "idling": 4}).resolve())
    line = timeline(("digging", 60), ("idling", 3600), ("parked", 7200), ("unobserved", 30))
    unseen = MachineResult(replace(target, name="=1+1"), timeline(("unobserved", line.duration_s)))
    result = Result(
        MARKUP, line.duration_s, [MachineResult(target, line, Evidence([(0, 50)])), unseen], [MARKUP], MARKUP
    )
    write_result(result, tmp_path, with_workbook=True)
    page.goto((tmp_path / "report.html").as_uri())
    text = page.inner_text("main")
    assert (page.inner_text("h1"), page.locator("img").count(), page.locator(".doubt i").count()) == (MARKUP, 0, 1)
    assert all(fact in text for fact in ("adds 0 to 21.3 kg", "idling burned 4.00 L of fuel", "Not seen"))
    assert ",'=1+1," in (tmp_path / "segments.csv").read_text()
    name = openpyxl.load_workbook(tmp_path / "report.xlsx")["Machines"]["A3"]
    assert (name.value, name.data_type) == ("=1+1", "s")


def test_the_evaluation_shows_truth_above_prediction(page):
    cases = [
        Case(MARKUP, timeline(("digging", 8), ("idling", 2)), timeline(("digging", 5), ("swinging", 2), ("idling", 3)))
    ]
    card = Scorecard("t", "", cases, choose_rates("cat-320cl"), 0, [])
    page.set_content(evaluation_page(card, card.to_dict()))
    assert [strip.locator("i").count() for strip in page.locator(".strip").all()] == [3, 2]
    assert all(fact in page.inner_text("main") for fact in ("70.0%", MARKUP))
