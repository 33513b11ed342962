"""Risk-neutral bidders who foresee the month, and bid for more than can be awarded everywhere."""

from itertools import permutations

import pytest

import sim
from agents.strategies.valuation import OutlookBidder
from scenarios.readers import write_case
from tests.support.grids import random_grid
from tests.support.scenarios import audited


class Everywhere(OutlookBidder):
    def bid(self, holder, outlook, rng):
        paths = permutations(outlook.prices.buses, 2)
        rights = [sim.Ftr(holder=holder.id, source=a, sink=b, mw=1e4) for a, b in paths]
        return self.curves(rights, outlook, 1)


FORESEEN = {
    "format_version": 2,
    "days": 1,
    "load.noise": 0,
    "switching.max_open": 2,
    "ftr.load_hedgers": 0,
    "ftr.generator_hedgers": 0,
    "ftr.speculators": 1,
    "agents.speculators": {"strategy": f"{__name__}:Everywhere", "risk_aversion": 0},
}


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_they_make_no_profit_and_leave_load_the_same_under_either_rule(tmp_path, seed):
    """All but seed 1 have a shortfall."""
    write_case(random_grid(seed), tmp_path / "case")
    security = {"market.security": ("none", "n-1")[seed % 2], "case": str(tmp_path / "case")}
    runs = [
        audited(FORESEEN | security, tmp_path / rule, ftr__funding=rule)
        for rule in ("derate", "load_uplift")
    ]
    assert (runs[0].summary["shortfall"] > 1) == (seed != 1)
    profits = [run.table("winners_losers").groupby("role")["profit"].sum() for run in runs]
    assert [own["ftr_holder"] for own in profits] == pytest.approx([0, 0], abs=0.005)
    assert profits[0]["load"] == pytest.approx(profits[1]["load"], abs=0.005)
