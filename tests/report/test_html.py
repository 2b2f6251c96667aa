"""The report, opened in a real browser."""

import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from support.lots import write_lot
from support.tasks import DATA_SHEET, ring

import probecast
from probecast.cli.main import run
from probecast.examples import flange, housing
from probecast.files import checksum
from probecast.report.documents.html import render

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if (program := shutil.which("chromium")) is None:
        (pytest.fail if os.environ.get("PROBECAST_REQUIRE_ALL") else pytest.skip)(
            "chromium is not on the PATH"
        )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


def opened(browser, path):
    """The page, which must load with no error and no request but its own."""
    page, events = browser.new_page(), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.goto(path.as_uri())
    assert events == [path.as_uri()]
    return page


def test_the_report_of_a_whole_drawing(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    housing.write(tmp_path)
    assert (
        run(
            [
                "evaluate",
                "task.toml",
                "--runs",
                "200",
                "--seed",
                "41",
                "--report",
                "r.html",
                "--json",
                "r.json",
            ]
        )
        == 0
    )
    result, page = probecast.load_result("r.json"), opened(browser, tmp_path / "r.html")
    count = len(result.characteristics)
    assert page.locator("#summary tbody tr").count() == page.locator(".budget").count() == count
    assert page.locator(".panels svg").count() == 2 * count
    text = page.inner_text("body")
    for words in (
        "does not conform",
        "Influences not covered",
        "50% tip radius",
        "seed 41",
        checksum(Path("points.csv")),
    ):
        assert words in text
    page.emulate_media(media="print")
    page.set_viewport_size({"width": round(184 / 25.4 * 96), "height": 1000})  # A4 less its margins
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_names_stay_text_and_the_certificate_is_shown(browser, tmp_path):
    name = '<img src=x onerror="console.log(1)"> $a_{$ {{ 7 * 7 }}'
    task = probecast.make_task(
        name=name,
        features={name: {"shape": "circle", "points": ring(12)}},
        characteristics={
            name: {"type": "roundness", "feature": name, "tolerance": 0.01, "terms": {name: 0.001}}
        },
        instrument={**DATA_SHEET, "name": name, "certificate": {"number": name, "date": "2026-03-01"}},
    )
    (tmp_path / "r.html").write_bytes(render(probecast.evaluate(task, runs=200)).encode())
    page = opened(browser, tmp_path / "r.html")
    assert page.locator("img").count() == 0
    assert page.inner_text("h1") == name
    assert f"Certificate {name}, dated 2026-03-01" in page.inner_text("body")


def test_the_statement_of_the_flange_prints_on_three_pages(browser, tmp_path):
    flange.write(tmp_path)
    result = probecast.evaluate(tmp_path / "task.toml", runs=200)
    probecast.write_report(result, tmp_path / "r.html", statement_only=True)
    page = opened(browser, tmp_path / "r.html")
    assert 1 < len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 3
    assert page.locator("#summary tbody tr").count() == len(result.characteristics)
    assert (page.locator(".budget").count(), page.locator("header img").count()) == (0, 1)
    assert page.locator(".frame", has_text="0.010").locator("span").all_inner_texts()[1:] == [
        "Ø0.010M",
        "A",
        "BM",
        "C",
    ]
    text = page.inner_text("body")
    assert all(
        words in text for words in ("TR-0001", "FL-600", "2026-03-02", "Ø2.000 +.008/0", "Date and signature")
    )
    assert " mm" not in text
    assert "incomplete" not in text


def test_the_head_and_the_frames_of_a_batch_stay_text(browser, tmp_path):
    name = '"; } </style><img src=x onerror="console.log(1)">'
    write_lot(tmp_path / "lot", [20.0, 20.02, 20.004, 19.998, 20.001])
    (tmp_path / "lot" / "1.csv").write_text(
        (tmp_path / "lot" / "1.csv").read_text().replace("S1", "<img src=x>")
    )
    circle = {"shape": "circle", "points": "bore.csv"}
    spec = probecast.TaskSpec(
        features={"bore": circle, name: circle},
        characteristics={
            name: {"type": "diameter", "feature": "bore", "limits": "20 ±0.01", "balloon": name},
            "centred": {"type": "concentricity", "feature": "bore", "datums": name, "tolerance": 0.1},
        },
        instrument=DATA_SHEET,
        document={"number": name, "part": name, "laboratory": name},
    )
    probecast.batch(spec, tmp_path / "lot", runs=50).save(tmp_path / "r.html")
    page = opened(browser, tmp_path / "r.html")
    assert page.locator("img").count() == 0
    assert (page.inner_text("h1"), page.locator(".frame span").last.inner_text()) == (name, name)
    assert (page.locator(".chart svg").count(), page.locator("#parts tbody tr").count()) == (2, 5)
