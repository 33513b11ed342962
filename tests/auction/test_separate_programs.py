"""The auction against a separate LP and QP: public grids, N-1, an outage and two topologies."""

import numpy as np
import pandas as pd
import pytest

import sim
from tests.auction.separate import Grid, best_awards, best_value, signs_of

approx = pytest.approx
GRIDS = {30: ([12], [(3,), (5, 20)]), 57: ([22], [(18,), (4, 27)])}


def random_bids(buses, sloped_share, count=60):
    rng = np.random.default_rng(buses)
    source = rng.integers(buses, size=count)
    sink = (source + rng.integers(1, buses, size=count)) % buses
    is_option = rng.random(count) < 0.3
    bids = pd.DataFrame(
        {
            "holder": [f"h{n % 7}" for n in range(count)],
            "source": source + 1,
            "sink": sink + 1,
            "mw": rng.uniform(5, 150, count),
            "kind": np.where(is_option, "option", "obligation"),
            "side": np.where(~is_option & (rng.random(count) < 0.2), "sell", "buy"),
            "price_per_mw": rng.uniform(-20, 100, count),
        }
    )
    fall = rng.uniform(1, 80, count) * (rng.random(count) < sloped_share)
    return bids.assign(end_price_per_mw=bids["price_per_mw"] - signs_of(bids) * fall)


@pytest.mark.parametrize("buses", [30, pytest.param(57, marks=pytest.mark.long)])
@pytest.mark.parametrize("sloped_share", [0, 0.5, 1])
def test_awards_and_prices_are_those_of_the_separate_program(
    data, tmp_path, solver, buses, sloped_share
):
    path = data / "pglib-opf" / f"pglib_opf_case{buses}_ieee.m"
    bids, (outages, topologies) = random_bids(buses, sloped_share), GRIDS[buses]
    bids.to_csv(file := tmp_path / "bids.csv", index=False)
    ours = sim.auction(
        path, file, security="n-1", outages=outages, topologies=topologies, solver=solver
    )
    mw, prices = (ours.tables["awards"][name].to_numpy() for name in ("mw", "price_per_mw"))

    keys, rows, most_mw = Grid(path).limits(bids, outages, topologies)
    signs, sizes_mw = signs_of(bids), bids["mw"].to_numpy()
    worth = signs * bids["price_per_mw"].to_numpy()
    slopes = (worth - signs * bids["end_price_per_mw"].to_numpy()) / sizes_mw
    assert (rows @ mw <= most_mw + 1e-4).all()
    assert ours.value == approx(worth @ mw - slopes @ mw**2 / 2, abs=0.01)
    if sloped_share == 1:
        assert mw == approx(best_awards(worth, slopes, sizes_mw, rows, most_mw), abs=0.01)
    elif sloped_share == 0:
        assert ours.value == approx(best_value(worth, sizes_mw, rows, most_mw), abs=0.01)

    # With these three, the shadow prices prove the awards the best, whatever the bids' shape.
    limits = ours.tables["constraints"]
    at = [
        keys.index((row.line, row.kind, row.lost_line, tuple(row.opened), row.side))
        for row in limits.itertuples()
    ]
    assert rows[at] @ mw == approx(most_mw[at], abs=1e-4)
    assert signs * prices == approx(limits["shadow_price"].to_numpy() @ rows[at], abs=0.005)
    keenness = worth - slopes * mw - signs * prices
    assert (keenness[mw > 1e-6] > -0.01).all()
    assert (keenness[mw < sizes_mw - 1e-6] < 0.01).all()

    assert limits["limit_mw"].tolist() == approx(most_mw[at])
    assert (limits["shadow_price"] > 0).all()
    assert ours.revenue == approx(limits["shadow_price"] @ most_mw[at], abs=0.01)
    assert (limits["kind"] == "contingency").any()
    assert limits["opened"].map(len).any()
    assert mw[bids["kind"] == "option"].any()
