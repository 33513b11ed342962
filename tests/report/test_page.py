"""The files of a report: whole, the same each time, and with users' names as plain text."""

import json
import os
import re
import shutil
import subprocess
from base64 import b64decode
from dataclasses import replace
from html import unescape
from html.parser import HTMLParser
from math import inf
from zipfile import ZipFile

import pandas as pd
import pytest
from matplotlib.cbook import is_math_text
from matplotlib.text import Text
from openpyxl import load_workbook

from analysis import charts
from analysis.report import write_report
from analysis.report.page import Chart, Page, write_page
from analysis.runs.files import read_csv
from tests.conftest import missing
from tests.report.markets import ODD_NAMES


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.text += text

    def attributes(self, tag, name):
        return [found.get(name) for other, found in self.tags if other == tag]


def page_of_names():
    names = " ".join(ODD_NAMES)
    table = pd.DataFrame({"=name": ODD_NAMES, "amount": [-1.5, inf, None, 0, 1, 2]})
    chart = Chart("chart", names, names, table, lambda ax: ax.plot([0, 1]), (4, 2))
    tables = {"a/b": table, "chart": table}
    return Page(
        names, [names], [names], [chart], tables, {names: names}, [names], names, {names: table}
    )


def test_the_page_opens_with_findings_and_ends_with_the_command(odd_page):
    page = Parsed(odd_page)
    assert page.attributes("section", "id") == [
        "findings",
        "warnings",
        "charts",
        "assumptions",
        "notes",
        "command",
    ]
    assert "Format 1 applies" in page.text
    assert "ftrsim run RUN/inputs/scenario.toml" in page.text
    assert "The FTR portfolio fails the SFT" in page.text
    assert str(odd_page.parent.parent) not in page.text


def test_each_figure_has_its_files_and_its_sheet(odd_page):
    names, figures = Parsed(odd_page).attributes("figure", "id"), odd_page.parent / "figures"
    starts = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF", "csv": b""}
    assert len(names) == 13
    assert {path.name for path in figures.iterdir()} == {f"{n}.{s}" for n in names for s in starts}
    for path in figures.iterdir():
        assert path.read_bytes().startswith(starts[path.suffix[1:]])
    book = load_workbook(odd_page.parent / "tables.xlsx")
    assert book.sheetnames[0] == "summary"
    assert book.sheetnames[-len(names) :] == names
    assert dict(book["summary"].values)["hours"] == 6


def test_the_page_refers_to_nothing_outside_itself(odd_page):
    page = Parsed(odd_page)
    links = [found[key] for _, found in page.tags for key in ("src", "href") if key in found]
    assert all(link.startswith("data:") for link in links)
    assert not {"script", "iframe", "object", "embed"} & {tag for tag, _ in page.tags}
    assert not re.search(r"url\(|@import", page.text)
    for source in page.attributes("img", "src"):
        svg = b64decode(source.partition(",")[2]).decode()
        assert not re.search(r'href="(?!#|data:)|url\((?!#)', svg)


@pytest.mark.long
def test_a_chart_with_nothing_to_show_is_a_sentence_on_the_page(blackout):
    page = Parsed(write_report(blackout))
    assert "who_pays" not in page.attributes("figure", "id")
    assert "There was no shortfall, so nobody pays under any rule." in page.text
    assert (blackout.folder / "figures" / "who_pays.png").is_file()


def test_names_stay_text_in_the_page(tmp_path):
    page = Parsed(write_page(tmp_path, page_of_names()))
    assert "b" not in {tag for tag, _ in page.tags}
    assert page.text.count(" ".join(ODD_NAMES)) == 10  # Each field, and the title twice.
    assert page.attributes("img", "alt") == [" ".join(ODD_NAMES)]
    assert page.attributes("section", "id")[:3] == ["findings", "warnings", "charts"]


def test_names_stay_text_in_chart_labels(odd):
    seen = set()
    for draw in (
        charts.gains_by_agent,
        charts.prices_by_bus,
        charts.open_lines,
        charts.grid_map,
        charts.dispatch_by_fuel,
        charts.device_income,
    ):
        texts = [text.get_text() for text in draw(odd).figure.findobj(Text)]
        assert not any(map(is_math_text, texts))
        seen |= {text.replace(r"\$", "$") for text in texts}
    assert [name for name in ODD_NAMES if name not in seen] == []


def test_names_stay_text_in_csv_files_and_the_workbook(odd_page):
    folder = odd_page.parent
    for path in (folder / "figures").glob("*.csv"):
        assert not re.search(r'(^|,)"?=', path.read_text(encoding="utf-8"), re.MULTILINE)
    grid = read_csv(folder / "figures" / "grid_map.csv", ("id",))
    assert list(grid["id"][:3]) == list(ODD_NAMES[:3])
    cells = [
        cell for sheet in load_workbook(folder / "tables.xlsx") for row in sheet for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value in ODD_NAMES} == {"s"}
    assert set(ODD_NAMES) <= {cell.value for cell in cells}


def test_a_workbook_holds_headings_gaps_and_infinities(tmp_path):
    write_page(tmp_path, page_of_names())
    book = load_workbook(tmp_path / "tables.xlsx")
    assert book.sheetnames == ["a_b", "chart", "chart1"]
    assert book["a_b"]["A1"].data_type == "s"
    assert [cell.value for cell in book["a_b"]["B"]] == ["amount", -1.5, "inf", None, 0, 1, 2]


@pytest.mark.long
def test_a_page_is_the_same_whenever_it_is_written(tmp_path, monkeypatch):
    def written(folder, seconds):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", seconds)  # The clock, as matplotlib reads it.
        write_page(folder, page_of_names())
        return {path.name: path.read_bytes() for path in folder.rglob("*.*")}

    assert written(tmp_path / "a", "1000000000") == written(tmp_path / "b", "1500000000")
    with ZipFile(tmp_path / "a" / "tables.xlsx") as book:
        assert {part.date_time[0] for part in book.infolist()} == {1980}
        assert set(re.findall(rb">(\d{4})-", book.read("docProps/core.xml"))) == {b"1980"}


# Added to a copy of the page: the share of each figure's pixels that are not white, and the
# pixels by which each table is too wide.
PROBE = """<script>addEventListener("load", () => {
  const inked = [...document.images].map(image => {
    const canvas = new OffscreenCanvas(image.width, image.height);
    const context = canvas.getContext("2d");
    context.drawImage(image, 0, 0, image.width, image.height);
    const pixels = context.getImageData(0, 0, image.width, image.height).data;
    const dark = pixels.filter((red, i) => i % 4 == 0 && pixels[i + 3] && red < 200);
    return 4 * dark.length / pixels.length;
  });
  const requests = performance.getEntriesByType("resource").map(entry => entry.name);
  const hidden = [...document.querySelectorAll(".wide")].map(s => s.scrollWidth - s.clientWidth);
  document.title = JSON.stringify({inked, requests, hidden});
})</script>"""
# The browser refuses whatever the page would fetch, and logs that as an error.
POLICY = '<meta http-equiv="Content-Security-Policy" content="default-src \'unsafe-inline\' data:">'
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --enable-logging=stderr --dump-dom"
)


def in_chromium(html, folder):
    """What the probe found, and the console's messages."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        missing("Chromium is not installed (Debian: apt-get install chromium)")
    copy = folder / "probed.html"
    copy.write_text(html.replace("<head>", f"<head>{POLICY}") + PROBE, encoding="utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [browser, *FLAGS.split(), *as_root, f"--user-data-dir={folder / 'profile'}"]
    done = subprocess.run(
        [*command, copy.as_uri()], capture_output=True, encoding="utf-8", timeout=120, check=True
    )
    found = json.loads(unescape(re.search("<title>(.*?)</title>", done.stdout)[1]))
    return found, [line for line in done.stderr.splitlines() if ":CONSOLE" in line]


@pytest.mark.long
def test_in_chromium_every_figure_shows_without_errors_or_requests(odd_page, tmp_path):
    html = odd_page.read_text(encoding="utf-8")
    found, messages = in_chromium(html, tmp_path)
    assert (found["requests"], messages) == ([], [])
    assert len(found["inked"]) == 13
    assert min(found["inked"]) > 0.005

    # The check can fail: a page that needs a file beside it is caught.
    _, messages = in_chromium(
        html.replace("<head>", '<head><link rel="stylesheet" href="beside.css">'), tmp_path
    )
    assert any("beside.css" in message for message in messages)


@pytest.mark.long
def test_in_print_no_table_is_cut_off(tmp_path):
    """A4 is 210 mm wide, less two margins of 18."""
    wide = {f"Difference {n}": "-$2.53M (-$3.15M to -$1.91M)" for n in range(5)}
    table = pd.DataFrame({"Arm": ["derate_by_constraint", "long_" * 20], **wide})
    page = replace(page_of_names(), shown={"Differences": table})
    html = write_page(tmp_path, page).read_text(encoding="utf-8")
    html = html.replace("<body>", '<body style="width: 174mm">')

    assert in_chromium(html, tmp_path)[0]["hidden"][0] > 0  # On a screen, it scrolls.
    assert in_chromium(html.replace("@media print", "@media all"), tmp_path)[0]["hidden"] == [0]


def test_pdf_charts_embed_truetype_fonts(underfunded, tmp_path):
    write_page(tmp_path, page_of_names())
    charts.saving_waterfall(underfunded).figure.savefig(tmp_path / "own.pdf")
    for path in (tmp_path / "figures" / "chart.pdf", tmp_path / "own.pdf"):
        assert b"/FontFile2" in path.read_bytes()
        assert b"/Type3" not in path.read_bytes()
