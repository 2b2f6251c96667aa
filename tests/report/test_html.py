"""The report, opened in a real browser."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from support.tasks import DATA_SHEET, ring

import probecast
from probecast.cli.main import run
from probecast.examples import housing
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
