import numpy as np
import pytest
from hypothesis import given
from sklearn import metrics as sk
from support import score, timeline, timelines

from siteplume.emissions_bridge.sources import choose_rates
from siteplume.evaluation.scorecard import Case, Scorecard
from siteplume.timeline import RUNNING

WITH_GAPS = (*RUNNING, "unobserved")


@given(timelines(WITH_GAPS), timelines(WITH_GAPS).filter(lambda t: t.seconds()["unobserved"] < t.duration_s))
def test_agrees_with_scikit_learn_on_samples(predicted, truth):
    times = [t for t in np.arange(0.125, truth.duration_s, 0.25) if truth.at(t) != "unobserved"]
    true, said, ours = [truth.at(t) for t in times], [predicted.at(t) for t in times], score(predicted, truth)
    names, columns = list(ours["by_activity"]), list(next(iter(ours["confusion_s"].values())))
    assert ours["accuracy"] == pytest.approx(sk.accuracy_score(true, said))
    expected = sk.precision_recall_fscore_support(true, said, labels=names, zero_division=0)
    for key, values in zip(("precision", "recall", "f1"), expected, strict=False):
        assert [ours["by_activity"][name][key] or 0 for name in names] == pytest.approx(values)
    matrix = sk.confusion_matrix(true, said, labels=[*columns, "spare"])[: len(names), :-1] / 4
    np.testing.assert_allclose([list(row.values()) for row in ours["confusion_s"].values()], matrix)


@given(timelines())
def test_a_timeline_is_perfect_against_itself(line):
    m = score(line, line)
    assert [m["accuracy"], m["edit_score"], *m["segment_f1"].values(), m["emission_ratio"]["co2_g"]] == pytest.approx(
        [1] * 6
    )


TRUTH = timeline(("digging", 10), ("swinging", 10), ("dumping", 10), ("idling", 20))
PREDICTED = timeline(("digging", 12), ("swinging", 3), ("idling", 1), ("swinging", 2), ("dumping", 12), ("idling", 20))


def test_a_worked_example():
    m = score(PREDICTED, TRUTH)
    assert (m["accuracy"], m["majority_baseline"], m["idle_working_accuracy"]) == pytest.approx(
        (45 / 50, 20 / 50, 49 / 50)
    )
    # Six predicted and four true. The swing is hit at 30% overlap, and its second piece is a false alarm.
    assert m["segment_f1"] == pytest.approx({"10": 0.8, "25": 0.8, "50": 0.6})
    assert m["edit_score"] == pytest.approx(1 - 2 / 6)
    assert m["boundary_error_s"] == pytest.approx({"mean": 4 / 3, "median": 2})
    assert m["cycles"] == {"true": 1, "predicted": 1, "error": 0}
    assert m["emission_ratio"]["co2_g"] == pytest.approx((29 * 3.6 + 21 * 0.9) / (30 * 3.6 + 20 * 0.9))
    assert m["emission_ratio"]["pm_g"] is None


def test_tolerance_forgives_only_the_neighbour_and_not_emissions():
    assert [score(PREDICTED, TRUTH, t)["accuracy"] for t in (0.5, 2, 5)] == pytest.approx([46 / 50, 49 / 50, 49 / 50])
    assert score(PREDICTED, TRUTH, 5)["emission_ratio"] == pytest.approx(score(PREDICTED, TRUTH)["emission_ratio"])


def test_unlabelled_time_is_left_out_and_unobserved_time_is_wrong():
    truth = timeline(("digging", 4), ("unobserved", 10), ("digging", 4))
    m = score(timeline(("digging", 16)), truth)
    assert (m["accuracy"], m["scored_s"], m["unlabelled_s"], m["segment_f1"]["50"]) == (0.75, 8, 10, 1)


def test_intervals_draw_whole_groups():
    def card(groups):
        cases = [Case(str(i), TRUTH if i < 4 else timeline(("hauling", 50)), TRUTH, g) for i, g in enumerate(groups)]
        return Scorecard("", "", cases, choose_rates("cat-320cl"), 0, []).to_dict()

    apart, together = card("abcdefgh"), card("aaaabcde")
    assert apart["accuracy"] == together["accuracy"] == 0.5
    assert together["intervals_95"]["accuracy"][0] == 0 < apart["intervals_95"]["accuracy"][0]
    assert apart["intervals_95"]["accuracy"] == pytest.approx([0.125, 0.875], abs=0.13)
    assert card("aaaabbbb")["intervals_95"] == {}
    assert card("aabbccdd")["intervals_95"]["accuracy"] == [0, 1]
