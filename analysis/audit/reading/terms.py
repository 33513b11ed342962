"""What a row of rights means: the buses for which its ends stand, and the hours in force."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from analysis.audit.breaches import Array
from analysis.audit.reading.inputs import Inputs, each
from market.case import Ftr
from market.errors import InputError

TERM = ["class", "start", "end"]
_WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def as_table(rights: Iterable[Ftr]) -> pd.DataFrame:
    """Stored rights, as the `ftrs` table spells them. `price` is still that of the whole term."""
    columns = ["holder", "source", "sink", "mw", "kind", "side", *TERM, "price"]
    rows = [
        dict(right)
        | {"class": right.class_name, "price": right.price_per_mw}
        | {"start": str(right.start or ""), "end": str(right.end or "")}
        for right in rights
    ]
    return pd.DataFrame(rows, columns=columns).astype({"mw": float, "price": float})


def signed_mw(rights: pd.DataFrame) -> Array:
    return np.where(rights["side"] == "sell", -1, 1) * rights["mw"].to_numpy()


def bus_shares(given: Inputs, places: "pd.Series[str]") -> Array:
    """A row for each place, which sums to 1 over the buses."""
    buses, hubs = given.case.buses, {hub.id: hub for hub in given.case.hubs}
    codes, names = pd.factorize(places, use_na_sentinel=False)
    weights = np.zeros((len(names), len(buses)))
    for row, name in zip(weights, names, strict=True):
        if name in hubs:
            row[given.buses.find(hubs[name].buses)] = hubs[name].weights
        elif name in given.buses.ids:
            row[given.buses.ids.get_loc(name)] = 1
        else:
            is_member = [name in ("hub:load", f"zone:{bus.zone}") for bus in buses]
            row += is_member * each(buses, "load_mw").clip(0)
        if not row.any():
            raise InputError(f"there is no bus, hub or zone with load {name!r}")
    shares: Array = (weights / weights.sum(axis=1, keepdims=True))[codes]
    return shares


def paths(given: Inputs, rights: pd.DataFrame) -> Array:
    """By right and bus, what one bought MW injects."""
    injected: Array = bus_shares(given, rights["source"]) - bus_shares(given, rights["sink"])
    return injected


def loadings(rights: pd.DataFrame, injected: Array) -> tuple[Array, Array]:
    """What all obligations inject together, and what each path's options do.

    A sold option cancels bought ones on its own path, and gives no relief beyond that.
    """
    mw, is_option = signed_mw(rights), (rights["kind"] == "option").to_numpy()
    distinct, path_of = np.unique(injected[is_option], axis=0, return_inverse=True)
    net_mw = np.bincount(path_of.ravel(), mw[is_option], len(distinct)).clip(0)
    return (mw * ~is_option)[None] @ injected, net_mw[:, None] * distinct


def in_force(given: Inputs, rights: pd.DataFrame, times: pd.DatetimeIndex) -> Array:
    """By hour and right."""
    covered, days = np.zeros((len(times), len(rights)), dtype=bool), times.strftime("%Y-%m-%d")
    classes = _classes(given, times)
    for rows in rights.groupby(TERM, dropna=False).indices.values():
        name, start, end = rights.iloc[rows[0]][TERM]
        if name not in classes:
            raise InputError(f"there is no class of hours {name!r}")
        covered[:, rows] = (classes[name] & (days >= start) & (days <= (end or "9")))[:, None]
    return covered


def together(
    given: Inputs, rights: pd.DataFrame, times: pd.DatetimeIndex
) -> Iterator[pd.DataFrame]:
    """Each set of the rights that is in force in one of these hours."""
    for members in {row.tobytes(): row for row in in_force(given, rights, times)}.values():
        yield rights[members]


def in_month(given: Inputs, stored: pd.DataFrame, month: object) -> pd.DataFrame:
    """The stored rights that the month has, with the `share` of their prices that falls on it."""
    hours = in_force(given, stored, given.times_of(month)).sum(axis=0)
    rights, hours = stored[hours > 0], hours[hours > 0]
    whole = hours.copy()
    for rows in rights.groupby(TERM).indices.values():
        _, start, end = rights.iloc[rows[0]][TERM]
        if start and end:
            term = pd.date_range(start, f"{end} 23:00", freq="h")
            whole[rows] = in_force(given, rights.iloc[rows[:1]], term).sum()
    return pd.DataFrame(rights.assign(share=hours / whole))


def _classes(given: Inputs, times: pd.DatetimeIndex) -> dict[str, Array]:
    keys, ending, weekday = given.scenario.ftr, times.hour + 1, times.day_of_week.to_numpy()
    first, last = map(int, keys.peak_hours.split("-"))
    first_day, last_day = map(_WEEK.index, keys.peak_days.split("-"))
    is_holiday = (
        _is_nerc_holiday(times)
        if keys.holidays == "nerc"
        else [day in keys.holidays for day in times.date]
    )
    works = ~np.array(is_holiday, dtype=bool)
    peak_day = works & ((weekday - first_day) % 7 <= (last_day - first_day) % 7)
    daytime, ercots = (first <= ending) & (ending <= last), (ending >= 7) & (ending <= 22)
    return {
        "24h": np.ones(len(times), dtype=bool),
        "peak": daytime & peak_day,
        "off-peak": ~(daytime & peak_day),
        "weekend peak": daytime & ~peak_day,
        "daily off-peak": ~daytime,
        "PeakWD": ercots & works & (weekday < 5),
        "PeakWE": ercots & ~(works & (weekday < 5)),
        "Off-peak (ERCOT)": ~ercots,
    }


def _is_nerc_holiday(times: pd.DatetimeIndex) -> Array:
    day, weekday = np.asarray(100 * times.month + times.day), times.day_of_week.to_numpy()
    fixed = np.array([101, 704, 1225])
    mondays = [*(fixed + 1), *range(525, 532), *range(901, 908)]
    is_holiday: Array = (
        (np.isin(day, fixed) & (weekday != 6))
        | (np.isin(day, mondays) & (weekday == 0))
        | (np.isin(day, range(1122, 1129)) & (weekday == 3))
    )
    return is_holiday
