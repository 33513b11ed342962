"""Measures `trader` and `contract_hedger` on months of rts24 that are spread over the year.

python benchmarks/bidders.py ROWS.jsonl [MONTHS] [FIRST_SEED] [WORKERS]

Months that the file already holds are not run again.
"""

import json
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from datetime import date
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from agents.iso import samples
from analysis.studies.hedges import MonthSoFar, daily_bills
from analysis.studies.recorder import Recorder
from market.stages import nodal
from scenarios.study import load_study
from sim.model import MarketModel

NEUTRAL = {
    "agents.speculators.strategy": "trader",
    "agents.speculators.risk_aversion": 0,
    "agents.speculators.margin": 0,
    "ftr.load_hedgers": 0,
    "ftr.generator_hedgers": 0,
}
ARMS = {
    "default": {},
    "nudged": {},
    "topologies": {"ftr.auction_topologies": 8},
    "neutral_derate": NEUTRAL,
    "neutral_uplift": NEUTRAL | {"ftr.funding": "load_uplift"},
}


def first_hour(name, model):
    """Returns the bid value of the last auction, before its topologies were added and after."""
    values, clear, publish = [], nodal.clear_auction, samples.published_prices

    def clear_and_note(system, rules, bids, grid, *rest):
        auction = clear(system, rules, bids, grid, *rest)
        values[:] = [values[0] if grid.topologies else auction.value, auction.value]
        return auction

    def nudged(system, lmp):
        return publish(system, lmp * (1 + 1e-6 * np.random.default_rng(0).normal(size=lmp.shape)))

    with ExitStack() as stack:
        stack.enter_context(patch.object(nodal, "clear_auction", clear_and_note))
        if name == "nudged":
            stack.enter_context(patch.object(samples, "published_prices", nudged))
        model.step()
    return dict(zip(("value_before", "value_after"), values, strict=False))


def without_failures(model, days, available):
    """The share of generators' variance that hedges remove on days when their units never fail."""
    bill, income = daily_bills(days, model.iso.settlement.month.actual.books.profit)
    at, units, variances = model.iso.settlement.accounts.at, model.setup.case.units, np.zeros(2)
    for holder in (own.holder for own in model.ftr_holders if own.holder.units):
        sound = np.array(available)[:, [units.index(unit) for unit in holder.units]].all(axis=1)
        if sound.sum() > 1:
            own = bill[sound, at[holder.hedges]]
            variances += np.var([own, own - income[sound, at[holder.id]]], axis=1, ddof=1)
    return 1 - variances[1] / variances[0]


def month(seed, cache):
    """A row for each arm. They go day by day, and share one dispatch and one outlook."""
    warnings.simplefilter("ignore")
    scenario = {"start": date(2021, seed % 12 + 1, 1), "seed": seed}
    study = {"format_version": 2, "base": "rts24", "scenario": scenario, "arms": ARMS}
    going, rows, days, available = [], [], [], []
    for arm in load_study(study).arms:
        model = MarketModel(arm.setup, _cache=cache)
        going.append((model, Recorder(arm, model.roster())))
        rows.append({"seed": seed, "arm": arm.name} | first_hour(arm.name, model))
    while going[0][0].running:
        for model, recorder in going:
            model.step()
            while not model.is_between_days:
                model.step()
            books = model.iso.settlement.month.actual.books
            recorder.note_day(model.months[model.hour - 1], model.journal, books)
        cache.clear()
        default = going[0][0]
        days.append(MonthSoFar.of(default.iso.settlement.month.actual.books))
        given = (hour.outcome.problem.conditions for hour, _ in default.journal.hours)
        available.append(np.all([own.unit_available[0] for own in given], axis=0))
    rows[0]["without_failures"] = without_failures(default, days, available)
    for row, (model, recorder) in zip(rows, going, strict=True):
        row |= recorder.measured().figures
        row["rounds"] = len(model.iso.settlement.month.register.trial_gaps)
    return rows


def ratio(above, below):
    """Of the sums, with a 95% interval from resampling the months."""
    drawn = np.random.default_rng(0).integers(len(above), size=(10_000, len(above)))
    ratios = above.to_numpy()[drawn].sum(axis=1) / below.to_numpy()[drawn].sum(axis=1)
    low, high = np.nanquantile(ratios, [0.025, 0.975])
    return f"{above.sum() / below.sum():.3f} ({low:.3f} to {high:.3f})"


def report(table):
    arm = {name: rows.set_index("seed").sort_index() for name, rows in table.groupby("arm")}
    default, wary = arm["default"], arm["topologies"]
    print(len(default), "months")
    for name in ("neutral_derate", "neutral_uplift", "default"):
        print(f"revenue per $ paid, {name}:", ratio(arm[name].auction_revenue, arm[name].ftr_paid))
    for kind in ("load", "generator"):
        median = default[f"{kind}_hedge_effectiveness"].median()
        print(f"median variance removed, {kind}: {median:.1%}")
    print(f"on days when a generator's units never fail: {default.without_failures.median():.1%}")
    moved = (arm["nudged"].shortfall - default.shortfall).abs() / default.ftr_target.abs()
    print(f"greatest move of a shortfall, of the target: {moved.max():.2e}")
    removed = default.shortfall_switching - wary.shortfall_switching
    print("shortfall from switching removed:", ratio(removed, default.shortfall_switching))
    print("bid value given up:", ratio(wary.value_before - wary.value_after, wary.value_before))
    print("unsettled auctions:", table.groupby("arm").unsettled_auctions.sum().to_dict())
    is_short = default.shortfall_switching > 0.005
    print("months short:", (default.shortfall > 0.005).sum(), "and from switching:", is_short.sum())
    print("months short from switching:", is_short.groupby(default.index % 12 + 1).sum().to_dict())


def main(path, months=48, first_seed=2400, workers=2):
    path.touch()
    done = {json.loads(line)["seed"] for line in path.read_text().splitlines()}
    seeds = [seed for seed in range(first_seed, first_seed + months) if seed not in done]
    with ProcessPoolExecutor(workers) as pool, path.open("a") as file:
        for rows in pool.map(partial(month, cache={}), seeds):
            print(*map(json.dumps, rows), sep="\n", file=file, flush=True)
    report(pd.read_json(path, lines=True))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
