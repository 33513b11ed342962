"""The tutorial, followed as it is written."""

import re
from pathlib import Path

import pandas as pd
import pytest

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"
BLOCK = re.compile(r"(?:^`(\S+)`:\n\n)?^```\w+\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.long
def test_the_tutorial_gives_its_figures(ftrsim):
    for file, text in BLOCK.findall(TUTORIAL.read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(text, encoding="utf-8")
            continue
        for command in text.splitlines():
            assert ftrsim(*command.split()[1:])[0] == 0, command

    # The price at C falls by $50, on 170 MW of load and 120 MW of rights.
    load, trader, shortfall = 24 * 50 * 170, -24 * 50 * 120, 24 * (6_000 - 4_000)
    for folder, expected in {
        "derate": [load, trader - shortfall],
        "side-payments": [load - shortfall, trader],
    }.items():
        gains = pd.read_csv(f"runs/{folder}/figures/gains_by_agent.csv", index_col="agent")["gain"]
        assert list(gains[["load:C", "trader"]]) == pytest.approx(expected, abs=0.005)
    assert Path("runs/study/report.html").exists()
