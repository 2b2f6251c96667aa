"""The serial number and the time that a point file states."""

import datetime

import openpyxl
import pytest
from support.tasks import NOISE, ring

import probecast
from probecast.formats.stamps import Stamp, read_stamp

DAY, TIME = datetime.date(2026, 3, 2), datetime.time(14, 30)
ROWS = "".join(f"{x:.5f},{y:.5f},{z:.5f}\n" for x, y, z in ring(12))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-8-sig"])
@pytest.mark.parametrize(
    "head",
    [
        "# Serial number: A-007\n# Date: 2026-03-02 14:30\n",
        "Serial No.;A-007;;\nDate;02.03.2026;;\nTime;14:30:00;;\n",
        "S/N = A-007\nTimestamp: 2026-03-02T14:30:00+01:00\n",
        '"Part serial number","A-007"\n"Date","March 2, 2026"\n"Time","2:30 PM"\n',
        "Seriennummer: A-007\nDatum: 2 Mar 2026\nUhrzeit: 14:30\n",
        "PS(1)=PARTSN/'A-007'\nDATE = 2026/03/02\nTIME = 14:30:00\n",
        "Serial No: A-007, Date: 2026-03-02, Time: 2:30 p.m.\n",
        "SER NUMBER : A-007    STATS COUNT : 1\nMeasured: 02-Mar-2026 14:30\n",
    ],
)
def test_the_usual_spellings(head, encoding, tmp_path):
    (tmp_path / "p.csv").write_bytes((head + ROWS).replace("\n", "\r\n").encode(encoding))
    assert read_stamp(tmp_path / "p.csv") == Stamp("A-007", DAY, TIME)


def test_columns_and_workbooks(tmp_path):
    rows = [
        ["serial", "time", "x", "y", "z"],
        *(["A-007", "2026-03-02 14:30", *row] for row in ring(12).tolist()),
    ]
    (tmp_path / "p.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    book = openpyxl.Workbook()
    for row in (
        ["Serial", "A-007"],
        ["Date", datetime.datetime.combine(DAY, TIME)],
        *(row[2:] for row in rows),
    ):
        book.active.append(row)
    book.save(tmp_path / "p.xlsx")
    assert read_stamp(tmp_path / "p.csv") == read_stamp(tmp_path / "p.xlsx") == Stamp("A-007", DAY, TIME)


@pytest.mark.parametrize(
    "text",
    [
        "CMM serial: 123\nCalibration date: 2020-01-01\n" + ROWS,
        "Datum: A\nTime: 14:30\n" + ROWS,
        "SN,x,y\n1,0,0\n2,1,0\n3,0,1\n",
        "Date: 2026-13-45x\n".replace("-", " ") + ROWS,
    ],
)
def test_what_is_not_the_parts_is_not_taken(text, tmp_path):
    (tmp_path / "p.csv").write_text(text)
    assert read_stamp(tmp_path / "p.csv") == Stamp()


@pytest.mark.parametrize(
    ("head", "serial", "date", "unread"),
    [
        ("Serial No: 12,345,,\nDate: 25/03/2026\n", "12,345", "2026-03-25", 0),
        ("Serial,12,other\nDate: 03/25/2026\n", "12", "2026-03-25", 0),
        ("Serial: P1\nSerial: 7\nDate: 2025-01-05\nDate: 2026-03-02\n", None, "None", 2),
        ("Date: 02.03.26\n", None, "None", 1),
    ],
)
def test_only_what_is_plain_is_taken(head, serial, date, unread, tmp_path):
    (tmp_path / "p.csv").write_text(head + ROWS)
    found = read_stamp(tmp_path / "p.csv")
    assert (found.serial, str(found.date), len(found.unread)) == (serial, date, unread)


def test_a_head_that_is_left_from_another_part_gives_a_warning(tmp_path):
    document, codes = evaluated(tmp_path, "# Serial: 7\n", document={"serial": "6"})
    assert (document.serial, "stamp-differs" in codes) == ("6", True)


def evaluated(tmp_path, head, **options):
    (tmp_path / "p.csv").write_text(head + ROWS)
    instrument = {**NOISE, "certificate": {"date": "2020-01-10"}}
    result = probecast.evaluate(
        tmp_path / "p.csv", shape="circle", instrument=instrument, runs=200, **options
    )
    return result.document, {message.code for message in result.messages}


def test_the_files_date_decides_whether_the_certificate_held(tmp_path):
    document, codes = evaluated(tmp_path, "# Date: 2020-06-01 10:00\n")
    assert (str(document.date), "calibration-outdated" in codes) == ("2020-06-01", False)
    document, codes = evaluated(tmp_path, "# Date: 2020-06-01 10:00\n", date="2022-01-01")
    assert (str(document.date), document.time) == ("2022-01-01", None)
    assert {"calibration-outdated", "stamp-differs"} <= codes


def test_a_date_that_may_mean_two_days_is_not_guessed(tmp_path):
    document, codes = evaluated(tmp_path, "# Date: 02/03/2020\n")
    assert (document.date, "stamp-unread" in codes) == (None, True)


def test_files_of_two_parts_in_one_task_give_a_warning(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(f"# Serial: {name}\n{ROWS}")
    task = probecast.make_task(
        features={name: {"shape": "circle", "points": tmp_path / f"{name}.csv"} for name in "ab"},
        characteristics={"size": {"type": "diameter", "feature": "a"}},
    )
    assert "different serial numbers (a, b)" in task.warnings[0]
