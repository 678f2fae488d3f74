import contextlib
import datetime
import json

import openpyxl
import pytest
from hypothesis import given, strategies
from support import timeline, timelines

from siteplume import SiteplumeError
from siteplume.datasets.labels import LabelOptions, read_labels, write_labels

ROWS = [(0, 17.5, "idling"), (17.5, 62, "digging"), (62, 70.5, "swinging")]
EXPECTED = timeline(*((activity, end - start) for start, end, activity in ROWS))
FRAMES = [(round(10 * start), round(10 * end), activity) for start, end, activity in ROWS]
EACH_FRAME = [activity for start, end, activity in FRAMES for _ in range(start, end)]


def lines(header, form, rows=ROWS):
    return "\n".join([*filter(None, [header]), *(form(*row) for row in rows)])


def elan(origin_ms=0):
    slots = "".join(
        f'<TIME_SLOT TIME_SLOT_ID="t{t}" TIME_VALUE="{int(t * 1000) - origin_ms}"/>' for t in (0, 17.5, 62, 70.5)
    )
    aligned = lines(
        "",
        lambda s, e, a: (
            f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="{a}" TIME_SLOT_REF1="t{s}" '
            f'TIME_SLOT_REF2="t{e}"><ANNOTATION_VALUE>a note</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>'
        ),
    )
    referring = lines(
        "",
        lambda s, e, a: (
            f'<ANNOTATION><REF_ANNOTATION ANNOTATION_ID="r{a}" ANNOTATION_REF="{a}"><ANNOTATION_VALUE>'
            f"{a}</ANNOTATION_VALUE></REF_ANNOTATION></ANNOTATION>"
        ),
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?><ANNOTATION_DOCUMENT><HEADER TIME_UNITS="milliseconds">
        <MEDIA_DESCRIPTOR MIME_TYPE="video/mp4" TIME_ORIGIN="{origin_ms}"/></HEADER><TIME_ORDER>{slots}</TIME_ORDER>
        <TIER TIER_ID="notes">{aligned}</TIER><TIER TIER_ID="work">{referring}</TIER></ANNOTATION_DOCUMENT>"""


def cvat(frames, meta="", close=True):
    def box(frame, outside=0):
        attributes = (
            f'<attribute name="paint">red</attribute><attribute name="doing">{EACH_FRAME[min(frame, 704)]}</attribute>'
        )
        return f'<box frame="{frame}" outside="{outside}">{attributes}</box>'

    return (
        f'<annotations>{meta}<track id="0" label="excavator">'
        f"{''.join(map(box, frames))}{box(705, 1) * close}</track></annotations>"
    )


REGIONS = [{"ranges": [{"start": s + 1, "end": e}], "timelinelabels": [a]} for s, e, a in FRAMES]
STUDIO = {"result": [{"type": "timelinelabels", "value": region} for region in REGIONS]}
ACTIVITYNET = {"v_1": {"annotations": [{"segment": [s, e], "label": a} for s, e, a in ROWS]}}
FORMS = {
    "plain": lines("start_s,end_s,activity", lambda s, e, a: f"{s},{e},{a}"),
    "european": lines(
        "Grävmaskin 3\n\nFrom;To;Activity", lambda s, e, a: f"{s};{e}; {a.upper()} \n;;".replace(".", ",")
    ),
    "quoted commas": lines("sep=,\nLabel,Begin,Stop", lambda s, e, a: f'{a},"{s}","{e}"'.replace(".", ",")),
    "minutes and seconds": lines(
        "Start time\tEnd time\tAction",
        lambda s, e, a: f"{s // 60:.0f}:{s % 60:04.1f}\t{e // 60:.0f}:{e % 60:04.1f}\t{a}",
    ),
    "twelve-hour clock": lines(
        "start,end,activity",
        lambda s, e, a: f"12:{s // 60:02.0f}:{s % 60:04.1f} AM,0:{e // 60:02.0f}:{e % 60:04.1f},{a}",
    ),
    "duration": lines("start (ms),duration (s),activity", lambda s, e, a: f"{s * 1000},{e - s},{a}") + "\nTotal,70.5,",
    "units in cells": lines("start,end,activity", lambda s, e, a: f"{s} s,{e * 1000:.0f}ms,{a}"),
    "other words, unsorted": (
        "start,end,activity\n62,70.5,Full bucket lifting\n0,17.5,idle\n17.5,40,scooping\n30,62,Dig"
    ),
    "samples": lines("time,activity", lambda i, a: f"{i / 2},{a}", enumerate(EACH_FRAME[::5])),
    "changes": lines("start,activity", lambda s, e, a: f"{s},{a}") + "\n70.5,end",
    "frames, end included": lines("start_frame,end_frame,label", lambda s, e, a: f"{s},{e - 1},{a}", FRAMES),
    "frames, end excluded": lines("start_frame,end_frame,label", lambda s, e, a: f"{s},{e},{a}", FRAMES),
    "no header": lines("", lambda s, e, a: f"{s}\t{e}\t{a}"),
    "elan": elan(),
    "elan with an offset": elan(2500),
    "elan text": lines("", lambda s, e, a: f'"work"\t""\t"{s}"\t"{e}"\t"{e - s}"\t"{a}"'),
    "boris tabular": lines(
        "Observation id,one,,\n,,,\nTime offset (s),0.0,,\nTime,Subject,Behavior,Status\n3,ex,horn,POINT",
        lambda s, e, a: f"{s},ex,{a},START\n{e},ex,{a},STOP",
    ),
    "boris 8": lines(
        "Observation id,Subject,Behavior,Behavior type,Time", lambda s, e, a: f"o,,{a},START,{s}\no,,{a},STOP,{e}"
    ),
    "boris aggregated": lines(
        "Subject\tBehavior\tBehavior type\tStart (s)\tStop (s)", lambda s, e, a: f"ex\t{a}\tSTATE\t{s}\t{e}"
    ),
    "cvat track": cvat(range(705)),
    "cvat key frames": cvat([0, 175, 620]),
    "cvat with a step": cvat(
        range(0, 705, 5), "<meta><task><frame_filter>step=5</frame_filter></task></meta>", close=False
    ),
    "cvat tags": "<annotations>"
    + "".join(f'<image id="{i}"><tag label="{a}"/></image>' for i, a in enumerate(EACH_FRAME))
    + "</annotations>",
    "label studio": json.dumps([{"data": {"video": "/up/a.mp4"}, "annotations": [STUDIO, {"was_cancelled": True}]}]),
    "label studio min": json.dumps([{"video": "/up/a.mp4", "videoLabels": REGIONS}]),
    "activitynet": json.dumps(ACTIVITYNET),
    "activitynet wrapped": json.dumps({"version": "1.3", "database": ACTIVITYNET}),
    "one label a frame": "\n".join(EACH_FRAME),
    "roberts": lines("", lambda s, e, a: f"{s} {e - 1} {['idling', 'swinging', 'digging'].index(a)}", FRAMES),
}


def read(folder, text, encoding="utf-8", **options):
    (folder / "labels.dat").write_bytes(text.encode(encoding))
    return read_labels(folder / "labels.dat", LabelOptions(**options))


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_timeline(tmp_path, form, encoding, newline):
    found = read(tmp_path, FORMS[form].replace("\n", newline), encoding, fps=10).timeline
    assert [(round(s.start_s, 6), round(s.end_s, 6), s.activity) for s in found] == ROWS


def workbook(path, cell, number_format=None):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the first sheet"])
    sheet = book.create_sheet()
    for row in [["Monday"], [], ["Start", "End", "Activity"], *([cell(s), cell(e), a] for s, e, a in ROWS)]:
        sheet.append(row)
    for row in sheet["A4:B6"] if number_format else []:
        for one in row:
            one.number_format = number_format
    book.save(path)
    return path


@pytest.mark.parametrize(
    "cell",
    [
        float,
        str,
        lambda s: datetime.timedelta(seconds=s),
        lambda s: (datetime.datetime.min + datetime.timedelta(seconds=s)).time(),
    ],
)
def test_workbooks(tmp_path, cell):
    assert read_labels(workbook(tmp_path / "a.xlsx", cell)).timeline == EXPECTED


def test_minutes_that_a_spreadsheet_took_for_hours_are_refused(tmp_path):
    with pytest.raises(SiteplumeError, match=r"row 4: .*hours and minutes"):
        read_labels(workbook(tmp_path / "a.xlsx", lambda s: s / 1440, "h:mm"))


def test_label_studio_counts_at_its_own_rate(tmp_path):
    text = json.dumps({"annotation": STUDIO, "project": {"label_config": '<Video name="v" frameRate="10.0"/>'}})
    assert read(tmp_path, text, fps=30).timeline == EXPECTED


def test_tracks_and_words_can_be_chosen(tmp_path):
    text = "machine,start,end,activity\nEX-1,0,5,dig\nEX-10,0,3,loading\nEX-10,4,6,idle\n"
    chosen = read(tmp_path, text, track="ex 10", mapping={"Loading": "dump"}).timeline
    assert chosen == timeline(("dumping", 3), ("unobserved", 1), ("idling", 2))
    with pytest.raises(SiteplumeError, match="--track from 'EX-1', 'EX-10'"):
        read(tmp_path, text)


def test_a_missing_second_is_unlabelled(tmp_path):
    found = read(tmp_path, "second,activity\n0,dig\n1,dig\n2,dig\n5,dig\n6,idle\n").timeline
    assert found == timeline(("digging", 3), ("unobserved", 2), ("digging", 1), ("idling", 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end,activity\n0,5,dig\n5,9,diging", "row 3: 'diging' is not a known activity; .*--map"),
        ("start,end,activity\n0,5,dig\n5,9,loading", "row 3: 'loading' may mean"),
        ("start,end,activity\n0,5,dig\n4,9,idle", r"row 3: idling overlaps digging \(row 2\)"),
        ("start,end,activity\n9,5,dig", "row 2: ends at 5 s, before its start"),
        ("start,end,activity\n-1,5,dig", "row 2: times must count from the start"),
        ("start,end,activity\n0,nan,dig", "row 2: end is 'nan'"),
        ("start,end,activity\n# a note\n#DIV/0!,5,dig", "row 3: start is '#DIV/0!'"),
        ("start,end,activity\n0,5,\n5,9,", "holds no activity timeline"),
        ("start,end,activity\n0,1:75,dig", "row 2: end is '1:75'"),
        ("start,end,activity\n0,0.0002,dig\n0.0002,0.0007,idle", "fractions of a day"),
        ("start,end,activity\n0,17,5,dig", "row 2: has more cells"),
        ("start,activity\n0,dig\n7,idle\n9,dig", "row 4: the last activity has no end"),
        ("start,end,activity\n", "holds no activity timeline"),
        ("Dear all,\nthe site is shut.", "holds no activity timeline"),
        ("Time,Subject,Behavior,Status\n1,a,dig,START", "row 2: 'dig' starts and never stops"),
        (
            '<annotations><track id="0" label="zebra"><box frame="0"/></track></annotations>',
            "holds no activity timeline",
        ),
        ('<!DOCTYPE a [<!ENTITY b "c">]><annotations>&b;</annotations>', "XML entities"),
        ('{"v": {"annotations": [{"label": "dig"}]}}', "an entry lacks 'segment'"),
        ('{"format_version": 3, "machines": []}', "newer siteplume"),
        *(
            (FORMS[form], "--fps")
            for form in ("cvat track", "label studio", "one label a frame", "roberts", "frames, end included")
        ),
    ],
    ids=lambda value: value[:30],
)
def test_doubtful_files_name_the_place_and_the_remedy(tmp_path, text, message):
    with pytest.raises(SiteplumeError, match=rf"labels\.dat.*{message}"):
        read(tmp_path, text)


def test_an_oversized_file_is_not_read(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(101_000_000)
    with pytest.raises(SiteplumeError, match="limit of 100 MB"):
        read_labels(tmp_path / "big.csv")


@given(timelines().filter(lambda line: line.duration_s >= 1))
def test_what_is_written_reads_back(tmp_path_factory, line):
    path = tmp_path_factory.getbasetemp() / "round.csv"
    write_labels(path, line)
    assert read_labels(path).timeline == line


@given(strategies.data())
def test_damage_gives_a_timeline_or_a_message(tmp_path_factory, data):
    for text in FORMS.values():
        at, cut = data.draw(strategies.integers(0, min(len(text), 600))), data.draw(strategies.integers(0, 8))
        damaged = text[:at] + data.draw(strategies.text('019,;:.-"\n<{e ', max_size=3)) + text[at + cut :]
        with contextlib.suppress(SiteplumeError):
            assert read(tmp_path_factory.getbasetemp(), damaged, fps=10).timeline.duration_s > 0
