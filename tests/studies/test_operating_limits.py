"""Saving against breaker operations, on three buses where both can be counted by hand."""

import pytest

import sim
from analysis import charts
from analysis.report.study import study_page
from scenarios.readers import write_case
from tests.support.grids import triangle


@pytest.mark.long
def test_each_arm_saves_what_its_operations_allow(tmp_path):
    """In every four hours, opening A-B saves $1,000 and then $250, and then costs $1,000 twice."""
    write_case(triangle([180, 165, 100, 100] * 6), tmp_path / "case")
    (tmp_path / "study.toml").write_text("""
        replications = 1
        scenario = { case = "case", market.security = "none", switching.max_open = 1 }
        [arms]
        free = {}
        held = { switching.min_hold_hours = 24 }
        never = { switching.min_saving = 1500 }
        static = { switching.max_open = 0 }
    """)
    study = sim.study(tmp_path / "study.toml", tmp_path / "out", workers=1, with_report=False)
    table = charts.against_operations_data(study)
    assert table["arm"].tolist() == ["free", "held", "never"]
    assert table["operations_a_day"].tolist() == [12, 1, 0]
    assert table["mean"].tolist() == pytest.approx([6 * 1250, 6 * -750, 0])
    legend = [text.get_text() for text in charts.against_operations(study).get_legend().texts]
    assert legend == ["free", "With a least saving", "With a hold time"]
    page = study_page(study)
    assert [chart.name for chart in page.charts[:2]] == [
        "saving_against_operations",
        "shortfall_against_operations",
    ]
    assert any("lost money under held" in sentence for sentence in page.findings)
