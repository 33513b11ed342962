"""Rights with sides, hubs, classes and dates, as arrays."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from market.case import Bus, Case, Ftr, Hub, TimeOfUse
from market.errors import InputError
from market.ftr.rights import Portfolio
from market.ftr.terms import in_force, periods, term_hours, term_shares
from market.network.network import Network

PEAK = TimeOfUse(name="peak", hours_ending=range(8, 24), days=range(5))
OFF_PEAK = PEAK.model_copy(update={"name": "off-peak", "rest": True})
JULY = {"start": date(2024, 7, 1), "end": date(2024, 7, 31)}
AUGUST = {"start": date(2024, 8, 1), "end": date(2024, 8, 31)}
CASE = Case(
    "three",
    (
        Bus(id="a", zone="dry"),
        Bus(id="b", zone="town", load_mw=30),
        Bus(id="c", zone="town", load_mw=10),
    ),
    (),
    (),
    hubs=(Hub(id="hub", buses=("a", "b"), weights=(4, 1)),),
)


def right(source="a", sink="b", **terms):
    return Ftr(holder="h", source=source, sink=sink, mw=10, **terms)


def hours(start, days):
    return pd.date_range(start, periods=24 * days, freq="h")


def test_hubs_and_zones_spread_a_right_over_their_buses():
    portfolio = Portfolio(Network(CASE), [right("hub", "zone:town"), right("c", "c")])
    expected = [[0.8, 0], [0.2 - 0.75, 0], [-0.25, 0]]
    assert portfolio.injections.toarray() == pytest.approx(np.array(expected))
    # The hub is at 0.8 × 10 + 0.2 × 20 = 12, and the zone at 0.75 × 20 + 0.25 × 60 = 30.
    assert portfolio.targets(np.array([10.0, 20, 60])) == pytest.approx([180, 0])


def test_a_sold_right_is_due_minus_the_bought_one():
    rights = [right(kind=k, side=s) for k in ("obligation", "option") for s in ("buy", "sell")]
    targets = Portfolio(Network(CASE), rights).targets(np.array([[10.0, 15, 0], [15, 10, 0]]))
    assert targets.tolist() == [[50, -50, 50, -50], [-50, 50, 0, 0]]


@pytest.mark.parametrize(("place", "cause"), [("zone:dry", "no load"), ("x", "has no bus")])
def test_a_place_without_buses_is_refused(place, cause):
    with pytest.raises(InputError, match=cause):
        Portfolio(Network(CASE), [right(place)])


def test_classes_and_dates_choose_the_hours():
    rights = [right(time_of_use=PEAK, **JULY), right(time_of_use=OFF_PEAK, **JULY), right(**AUGUST)]
    covered = in_force(rights, hours("2024-07-01", 33))
    assert covered.sum(axis=0).tolist() == [23 * 16, 744 - 23 * 16, 48]
    assert np.flatnonzero(covered[:24, 0]).tolist() == list(range(7, 23))
    assert [term_hours(each) for each in (*rights, right())] == [368, 376, 744, None]


def test_nerc_holidays_move_from_a_sunday_but_not_from_a_saturday():
    holidays = TimeOfUse(name="holiday", hours_ending=(1,), days=(7,), holidays="nerc")
    times = hours("2021-01-01", 365)
    found = times[in_force([right(time_of_use=holidays)], times)[:, 0]].strftime("%m-%d")
    assert list(found) == ["01-01", "05-31", "07-05", "09-06", "11-25", "12-25"]


def test_periods_are_the_sets_in_force_together():
    rights = [right(time_of_use=PEAK), right(time_of_use=OFF_PEAK, **JULY), right(**AUGUST)]
    assert periods(rights).astype(int).tolist() == [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1]]
    assert periods(rights, hours("2024-07-06", 2)).astype(int).tolist() == [[0, 1, 0]]
    assert periods(rights[1:], hours("2024-09-01", 2)).shape == (0, 2)
    assert periods([right(), right()]).tolist() == [[True, True]]


def test_a_price_is_shared_over_the_hours_of_its_term():
    quarter = {"start": date(2024, 7, 1), "end": date(2024, 9, 30)}
    rights = [right(time_of_use=PEAK, **quarter), right(**AUGUST), right(time_of_use=PEAK)]
    shares = term_shares(rights, hours("2024-07-01", 31))
    assert shares == pytest.approx([23 / (23 + 22 + 21), 0, 1])
