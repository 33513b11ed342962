"""The tutorial, followed as it is written."""

import re
from pathlib import Path

import pandas as pd
import pytest

import sim

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"(?:^`(\S+)`:\n\n)?^```\w+\n(.*?)^```", PAGE, re.M | re.S)


def test_the_example_folder_has_the_pages_files():
    folder = ROOT / "examples" / "tutorial"
    shown = {name: text for name, text in BLOCKS if name}
    assert len(shown) == 7
    assert {name: (folder / name).read_text(encoding="utf-8") for name in shown} == shown


@pytest.mark.long
def test_the_tutorial_gives_its_figures(ftrsim):
    printed = []
    for name, text in BLOCKS:
        if name:
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
            continue
        for command in text.splitlines():
            status, out, _ = ftrsim(*command.split()[1:])
            assert status == 0, command
            printed.append(out)

    # Closed, hills-city carries 2/3 of the coal and 1/3 of the river's export, up to 400 MW.
    closed, opened = 300 * 20 + 800 * 40, 400 * 20 + 700 * 40
    for out, amounts in zip(
        printed, [(closed, 600 * 40), (opened, 400 * 20, 600 * 20)], strict=False
    ):
        assert all(f"${amount:,}" in out and f"${amount:,}" in PAGE for amount in amounts)

    # Above 800 MW the line opens. The city's price falls by $20, and 200 MW of rights lack rent.
    city = pd.read_csv("load.csv").query("city > 800")["city"]
    loads, holders, shortfall = 20 * city.sum(), -20 * 600 * len(city), 20 * 200 * len(city)
    for folder, expected in {
        "derating": [loads, holders - shortfall],
        "side-payments": [loads - shortfall, holders],
    }.items():
        gains = sim.Run(folder).table("winners_losers").groupby("role")["gain"].sum()
        assert list(gains[["load", "ftr_holder"]]) == pytest.approx(expected, abs=0.005)
        assert all(f"${abs(amount):,}" in PAGE for amount in (*expected, shortfall, sum(expected)))

    # Loads must lose what the auction does not return, and the page must quote the study.
    means = sim.Study("study").results.groupby("arm").mean(numeric_only=True)
    more = means.loc["side_payments"] - means.loc["derating"]
    paid, returned = means.loc["side_payments", "shortfall"], more["auction_revenue"]
    assert 0 < returned < paid
    assert more["profit_load"] == pytest.approx(returned - paid, abs=0.01)
    quoted = [1000 * float(k) for k in re.findall(r"about \$(\d+)k", PAGE)]
    assert quoted == pytest.approx([paid - returned, paid, returned, paid - returned], abs=1000)
    assert Path("study/figures/net_position_differences.png").exists()
