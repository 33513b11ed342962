"""The sentences, against the arithmetic in `markets.underfunded`."""

import subprocess
import sys

import pytest

import sim
from analysis import charts
from analysis.report.run import run_page
from analysis.runs.findings import Topic, caveats, findings
from analysis.runs.folder import Run
from analysis.wording import money, percent
from tests.report import markets


@pytest.mark.parametrize(
    ("amount", "text"),
    [
        (1_200_000, "$1.2M"),
        (-45_649, "-$45.6k"),
        (999_999, "$1M"),
        (3.4e9, "$3.4B"),
        (82.63, "$82.63"),
        (0.5, "$0.50"),
        (250.4, "$250"),
        (-0.004, "$0"),
    ],
)
def test_money(amount, text):
    assert money(amount) == text


@pytest.mark.parametrize(
    ("share", "text"),
    [(1, "100%"), (0.8, "80%"), (0.0482, "4.8%"), (0.99996, "99.996%"), (3e-4, "0.03%")],
)
def test_a_share_reads_as_all_or_nothing_only_if_it_is(share, text):
    assert percent(share) == text


def test_saving_funding_cause_and_rule(underfunded):
    text = " ".join(findings(underfunded))
    # Six hours: 500 saved of 13,500; rent 4,000 against a target of 5,000, and both were 12,000.
    phrases = (
        "6 hours of hedman-3bus (1 January 2021), with no N-1",
        "saved $3k, or 3.7% of the $81k",
        "That took 1 breaker operation.",
        "heuristic",
        "owed a net target of $30k. Congestion rent was $24k. That is a shortfall of $6k.",
        "without switching, rent would have just met the target",
        "switching took $6k. That leaves a shortfall of $6k.",
        "lowered rent by $48k, and lowered the target by $42k",
        "by $6k, was line A-C from A to C",
        "100.0 MW on a limit of 80.0 MW",
        "FTR holders bore $6k. So FTRs were paid 80% of their target.",
        "loads gained $51k and FTR holders lost $48k",
        "far more than the saving",
    )
    places = [text.index(phrase) for phrase in phrases]
    assert places == sorted(places)
    assert "held fixed" not in text
    assert caveats(underfunded) == []


def test_a_run_settled_anew_says_so_and_how_to_repeat_it(underfunded, tmp_path):
    settled = sim.settle(underfunded, "load_uplift", tmp_path / "again", with_report=False)
    page = run_page(settled)
    assert page.topics[Topic.BURDEN] == [
        "Under the rule load_uplift, loads bore $6k.",
        "FTRs were paid in full.",
    ]
    assert "The biggest losers were ann ($30k) and bob ($12k)." in page.topics[Topic.GAINS]
    assert "behaviour held fixed" in " ".join(page.findings)
    assert "--set ftr.funding=derate" in page.command
    assert "settle first --funding load_uplift" in page.command


def test_money_left_on_the_table(tmp_path):
    run = markets.underfunded(tmp_path, 2, switching__adequacy=1, switching__method="exact")
    text = " ".join(findings(run))
    assert "No line was opened" in text
    assert "left $1k on the table" in text  # Two hours without the saving of 500.
    assert "fully funded" in text
    assert "heuristic" not in text


def test_slacks_of_both_worlds_are_named(blackout):
    actual, benchmark = caveats(blackout)
    assert "50.0 MWh of load shed" in actual
    assert "1 of 6 hours" in actual
    assert "benchmark" in benchmark
    assert "50.0 MWh of load shed" in benchmark
    assert "No FTRs were held" in " ".join(findings(blackout))


def test_share_of_the_target_that_penalties_set(tmp_path):
    """In the second hour C sheds load, and A to C is worth 10,000 − 50, not 200 − 50."""
    case = markets.with_load_shape(markets.hedman_3bus(), [1, 4])
    right = markets.Ftr(holder="ann", source="A", sink="C", mw=10)
    run = markets.simulate(tmp_path, case, [right], switching__max_open=0)
    assert f"{9950 / (9950 + 150):.1%} of the FTR target" in caveats(run)[0]
    assert "Switching was off" in " ".join(findings(run))


@pytest.mark.parametrize(
    ("key", "phrase"),
    [
        ("time_limited_solves", "cut off 2 solves"),
        ("inadequate_hours", "No revenue-adequate topology was found in 2 of 6 hours"),
        ("solver_price_hours", "solver's own"),
        ("uncompensated", "$2 of losses"),
    ],
)
def test_each_shortcoming_has_its_warning(underfunded, key, phrase):
    run = Run(underfunded.folder)
    run.summary[key] = 2
    (warning,) = caveats(run)
    assert phrase in warning


def test_plans_made_apart_show_both_gaps_and_a_loss_is_called_one(underfunded):
    run = Run(underfunded.folder)
    run.manifest["scenario"]["switching"]["plan"] = "alternate"
    run.summary.update(plan_gap=0.004, benchmark_plan_gap=0.007, saving=-810)
    text = " ".join(findings(run))
    assert "raised production cost by $810, or 1% of" in text
    assert "0.4% and 0.7%" in text


@pytest.mark.long
def test_findings_and_the_report_package_load_without_matplotlib():
    code = (
        "import sys, analysis.runs.findings, analysis.report; sys.exit('matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_shortfall_without_switching_and_the_base_of_the_ratio(tmp_path):
    """In an hour, the rights are due 15,000 − 1,000 of a rent of 12,000 with all lines closed,
    and 7,500 − 1,000 of 4,000 with A-B open."""
    rights = [
        markets.Ftr(holder="ann", source="A", sink="C", mw=150),
        markets.Ftr(holder="gen:B", source="B", sink="A", mw=20),
    ]
    run = markets.simulate(tmp_path, markets.with_load_shape(markets.hedman_3bus(), [0.85]), rights)
    text = " ".join(findings(run))
    assert "paid in $1k. The cut of $2.5k fell on the others, which were owed $7.5k" in text
    assert "and were paid 66.7% of that" in text
    assert (
        "fallen short by $2k, as the rights do not fit it. From there, switching took $500" in text
    )
    assert any("not under FTR holders: gen:B" in note for note in run.manifest["notes"])


def test_make_whole_states_and_draws_its_compensation(underfunded, tmp_path):
    """Prices take 5,000 from ann and 2,000 from bob in each of six hours."""
    settled = sim.settle(underfunded, "make_whole", tmp_path / "again", with_report=False)
    assert "These figures are after winners paid losers $42k." in findings(settled)
    assert "$42k" in charts.who_pays(underfunded).get_yticklabels()[-1].get_text()
