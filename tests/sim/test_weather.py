"""Load shape, noise and outages against their stated distributions."""

import numpy as np
import pandas as pd
import pytest

from scenarios.load_shape import rts_load_shape
from scenarios.setup import load_setup
from scenarios.weather import Outages, Weather


@pytest.mark.parametrize(
    ("time", "share"),
    [
        ("2021-12-21 17:00", 1.0),  # Week 51, Tuesday, the winter peak.
        ("2021-06-12 20:00", 0.90 * 0.77 * 1.00),  # Week 23, Saturday, summer.
        ("2021-09-26 04:00", 0.695 * 0.75 * 0.65),  # Week 38, Sunday, autumn: the year's least.
    ],
)
def test_the_rts_load_shape(time, share):
    assert rts_load_shape(pd.DatetimeIndex([time])) == pytest.approx([share])


def test_outages_have_the_stated_rate_and_the_next_is_not_foreseen():
    outages = Outages(0, "unit", [(str(n), 450, 50, True) for n in range(400)], hours=2000)
    out = np.array([outages.known_at(hour, 1)[0] for hour in range(0, 2000, 10)])
    assert out.mean() == pytest.approx(50 / (450 + 50), abs=0.01)
    many = Outages(0, "unit", [(str(n), 450, 50, True) for n in range(10_000)], hours=1)
    assert many.known_at(0, 1).mean() == pytest.approx(0.1, abs=0.01)
    ahead = outages.known_at(100, 200)
    assert not (ahead[1:] & ~ahead[:-1]).any()


@pytest.mark.long
def test_load_noise_has_the_stated_size_and_is_not_in_the_forecast():
    weather = Weather(load_setup("rts24", {"load.noise": 0.05, "days": 120}))
    hours = range(0, 24 * 120, 6)
    errors = np.array(
        [
            weather.actual(h).demand_mw[0, 0] / weather.forecast(h, 1).demand_mw[0, 0] - 1
            for h in hours
        ]
    )
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.05), abs=0.007)
    assert np.abs(errors).max() <= 2.5 * 0.05 + 1e-12
