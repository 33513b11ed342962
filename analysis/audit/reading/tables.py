"""Reads a run's tables, and refuses any that is incomplete, repeats a row or is not finite."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.audit.breaches import Array, Axis, place_of
from analysis.runs.folder import Run
from market.errors import InputError

CAUSES = ("switching", "outage", "devices", "portfolio", "security")
SCHEDULED = ("prices", "dispatch", "reserves", "reserve_awards")
"""The tables that a zonal market's schedule has of its own."""


@dataclass(frozen=True)
class Layout:
    """Column names, set apart by spaces. No two rows have the same `keys`."""

    keys: str
    numbers: str = ""
    flags: str = ""
    others: str = ""


LAYOUTS = {
    "prices": Layout("hour bus", "lmp load_mw shed_mw spill_mw"),
    "dispatch": Layout("hour unit", "mw min_mw max_mw", "on available", "bus"),
    "flows": Layout("hour line", "mw overload_mw emergency_overload_mw", "closed available"),
    "devices": Layout(
        "hour device", "mw price payment direction step", others="kind line susceptance_pu"
    ),
    "reserves": Layout("hour reserve", "requirement_mw shortage_mw price"),
    "reserve_awards": Layout("hour unit reserve", "mw"),
    "storage": Layout("hour unit", "charge_mw discharge_mw forgone_charge_mw stored_mwh"),
    "constraints": Layout("hour line kind lost_line side", "shadow_price"),
    "hours": Layout(
        "hour",
        "production_cost ftr_target penalty objective static_objective adequacy_shortfall "
        "left_on_table unsecured_mw",
        "has_rule_prices is_corrective_binding",
        "time month status",
    ),
    "surplus_by_cause": Layout(
        "hour",
        "surplus surplus_auction_grid surplus_outage surplus_devices surplus_switching",
        others="month",
    ),
    "surplus_by_constraint": Layout(
        "hour constraint", "surplus", others="month line shadow_price limit_mw rights_mw"
    ),
    "ledger": Layout("month payer payee item", "amount"),
    "accruals": Layout("month sheet heading agent", "amount"),
    "offers": Layout("hour kind asset block", "price"),
    "plans": Layout("hour world", "hours cost gap", others="status"),
    "ftrs": Layout(
        "",
        "mw price target benchmark_target",
        others="month holder source sink kind origin device directions",
    ),
    "auction_grid": Layout("month line", "rating_share", others="status"),
    "auction_topologies": Layout("month topology line"),
    "pfcs": Layout("month device", "modules min_change max_change"),
    "agents": Layout("agent", others="role"),
    "months": Layout("month", "shortfall"),
    "winners_losers": Layout("month agent", "profit benchmark_profit gain", others="role"),
    "who_pays": Layout("rule agent", "shortfall_borne gain"),
}
OCCASIONAL_LAYOUTS = {
    "contracts": Layout("month party bus", "mw price_per_mwh", others="hub"),
    "revenue_rights": Layout("month holder", "mw price", others="source sink"),
    "zones": Layout("hour zone", "price net_position_mw deviation_mw"),
    "borders": Layout("month from_zone to_zone", "capacity_mw"),
    **{f"scheduled_{name}": LAYOUTS[name] for name in SCHEDULED},
    **{
        f"day_ahead_{name}": LAYOUTS[name]
        for name in (*SCHEDULED, "flows", "devices", "storage", "constraints")
    },
    "day_ahead_hours": replace(
        LAYOUTS["hours"],
        numbers=LAYOUTS["hours"].numbers.replace("production_cost ftr_target", ""),
    ),
    "virtual_trades": Layout("", "bid_mw bid_price mw", others="hour trader bus side"),
}


def _layout(name: str) -> Layout:
    return LAYOUTS.get(name) or OCCASIONAL_LAYOUTS[name]


class Columns(dict[str, Array]):
    def __init__(self, table: str) -> None:
        self.table = table

    def __missing__(self, column: str) -> Array:
        raise InputError(f"{self.table}: the column {column} is missing")


@dataclass(frozen=True)
class Tables:
    folder: Path
    is_benchmark: bool = False

    def rows(self, name: str) -> pd.DataFrame:
        table, keys = self._read(name), _layout(name).keys.split()
        if keys and table.duplicated(keys).any():
            raise self._repeated(name, table)
        return table

    def arrays(self, name: str, *axes: Axis, is_sparse: bool = False) -> Columns:
        """Each column with one axis for each key. A sparse table leaves its zeros out."""
        table, keys = self._read(name), _layout(name).keys.split()
        shape = tuple(map(len, axes))
        try:
            places = [axis.find(table[key]) for axis, key in zip(axes, keys, strict=True)]
        except InputError as error:
            raise InputError(f"{self._label(name)}: {error}") from None
        cells = np.ravel_multi_index(places, shape) if len(table) else np.zeros(0, dtype=int)
        has_row = np.zeros(shape, dtype=bool)
        has_row.flat[cells] = True
        if has_row.sum() < len(table):
            raise self._repeated(name, table)
        if not (is_sparse or has_row.all()):
            place = place_of(int(has_row.argmin()), *axes)
            raise InputError(f"{self._label(name)}: has no row ({place})")
        columns = Columns(self._label(name))
        for column in table.columns.difference(keys):
            values = _compact(table[column])
            columns[column] = np.zeros(shape, dtype=values.dtype)
            columns[column].flat[cells] = values
        return columns

    def _read(self, name: str) -> pd.DataFrame:
        # A `Run` keeps what it has read, which may be stale, and for a year is too much.
        run = Run(self.folder, allow_unfinished=True)
        table, layout = run.table(name, benchmark=self.is_benchmark), _layout(name)
        for column in f"{layout.keys} {layout.numbers} {layout.flags} {layout.others}".split():
            if column not in table:
                raise InputError(f"{self._label(name)}: the column {column} is missing")
        for column in layout.numbers.split():
            table[column] = pd.to_numeric(table[column], errors="coerce").astype(float)
            if not (finite := np.isfinite(table[column].to_numpy())).all():
                raise self._damage(name, f"{column} is no finite number", table[~finite])
        for column in layout.flags.split():
            if table[column].dtype != bool:
                raise InputError(f"{self._label(name)}: {column} should be true or false")
        return table

    def _label(self, name: str) -> str:
        return f"benchmark/{name}" if self.is_benchmark else name

    def _repeated(self, name: str, table: pd.DataFrame) -> InputError:
        again = table[table.duplicated(_layout(name).keys.split())]
        return self._damage(name, "has more than one row", again)

    def _damage(self, name: str, cause: str, rows: pd.DataFrame) -> InputError:
        keys, first = _layout(name).keys.split(), rows.astype(object).iloc[0]
        place = ", ".join(f"{key} {first[key]}" for key in keys) or f"row {rows.index[0]}"
        return InputError(f"{self._label(name)}: {cause} ({place})")


def _compact(column: "pd.Series[float]") -> Array:
    """Equal texts share one object, or a year's bus names would fill the memory."""
    if not pd.api.types.is_string_dtype(column):
        return column.to_numpy()
    codes, texts = pd.factorize(column, use_na_sentinel=False)
    return np.asarray(texts, dtype=object)[codes]
