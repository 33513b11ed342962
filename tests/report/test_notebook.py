"""Results as a notebook shows them, and the example notebook."""

import re
import shutil
from base64 import b64decode
from html import unescape
from pathlib import Path

import nbformat
import pytest
from nbclient import execute

import sim
from market.case import Ftr

ROOT = Path(__file__).parents[2]


def text_of(html):
    return unescape(re.sub(r"<[^>]+>", " ", re.sub("</?span>", "", html)))


def shown(result):
    return " ".join(text_of(result._repr_html_()).split())


def test_a_run(underfunded, blackout):
    """Six hours of the figures in `markets.underfunded`."""
    assert "$78k $3k $24k $30k $6k 80%" in shown(underfunded)
    assert "50.0 MWh of load shed" in shown(blackout)


def test_an_unfinished_or_damaged_run_says_so(underfunded, tmp_path):
    folder = shutil.copytree(underfunded.folder, tmp_path / "<b>")
    shutil.rmtree(folder / "hours")
    assert "it is missing" in shown(sim.Run(folder))
    assert "<b>" not in sim.Run(folder)._repr_html_()
    manifest = folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"complete": true', '"complete": false'))
    assert "unfinished" in shown(sim.Run(folder, allow_unfinished=True))


def test_single_results():
    cleared = sim.clear("hedman-3bus", switch=1)
    assert "$18,000.00 (optimal). Opening A-B saves $1k." in shown(cleared)
    assert len(repr(cleared)) < 300
    bid = sim.FtrBid(Ftr(holder="<i>", source="A", sink="C", mw=1), 5)
    assert "awards, holders, constraints" in shown(sim.auction("hedman-3bus", [bid]))
    compared = sim.compare_designs("three-zone", switch=0)
    assert f"${compared.tables['designs']['total_cost'].iloc[0]:,.0f}" in shown(compared)


@pytest.mark.long
def test_the_example_notebook_goes_from_a_case_to_a_chart(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(ROOT / "examples" / "case_to_chart.ipynb", as_version=4)
    execute(notebook, cwd=str(tmp_path), timeout=300)
    outputs = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    images = [b64decode(output["image/png"]) for output in outputs if "image/png" in output]
    assert [image[:4] for image in images] == [b"\x89PNG"] * 2
    assert "Opening A-B saves $500." in text_of(outputs[0]["text/html"])
    # What its text says of the two rules.
    found = sim.compare(*sorted((tmp_path / "runs").iterdir()))
    totals = found.tables["totals"].set_index("quantity")
    assert totals.loc["payout_ratio", "a"] < totals.loc["payout_ratio", "b"] == pytest.approx(1)
    assert totals.loc["auction_revenue", "difference"] > 0
    assert (found.a.folder / "hourly.xlsx").is_file()
