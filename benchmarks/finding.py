"""The finding's charts and tables: python benchmarks/finding.py REMEDIES FURTHER RTS_GMLC

The three are the folders of the study `remedies` and of the two in docs/finding. Only their
manifest.json, results.csv and months.csv are read. Each chart gets its table beside it.
"""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.report.page import Chart, render
from analysis.report.study import panel_chart
from analysis.studies.estimates import CVAR, FIRMS, by_replication
from analysis.studies.folder import Study
from analysis.studies.hedges import HEDGED
from analysis.studies.statistics import Estimate, ratio_of
from analysis.studies.trade_off import (
    SAVING_KEPT,
    ByArm,
    differences,
    firm_positions,
    levels,
    points,
    remedies_table,
    saving_kept,
    trade_off,
)
from analysis.wording import counted
from scenarios.study_periods import MONTHS

WIDE = "wide_"
POOLED_TAIL = 0.1
MEASURES = [
    *("saving", "shortfall", "shortfall_switching", "benchmark_shortfall", "shortfall_chance"),
    *("funded_ratio", "payout_ratio", "auction_revenue", "bid_value", "balancing_congestion"),
    *(f"firm_{amount}_{role}" for amount in ("profit", "ftr_income", "borne") for role in FIRMS),
    *(f"profit_{role}" for role in ("transmission_owner", "pfc_owner", "virtual_trader")),
    *(f"{kind}_hedge_effectiveness" for kind in HEDGED),
]
FLAGS = [
    *("hours", "penalty_hours", "shed_mwh", "benchmark_shed_mwh", "inadequate_hours"),
    *("hold_broken_hours", "time_limited_solves", "unsettled_auctions", "uncompensated"),
]
BEHIND_RATIOS = [
    *("saving_without_penalties", "breaker_operations", "profit_ftr_holder", "hedge_bid_mw"),
    *("hedge_sold_mw", "auction_topologies", "mean_plan_gap"),
    *(f"{k}_variance_{state}" for k in HEDGED for state in ("unhedged", "hedged", "if_funded")),
]


class Sample(Study):
    """The months of some studies as one study, of the arms that all of them have.

    It has those with wide margins, under their plain names, or else the others. Replications are
    numbered on from study to study, and keep their calendar month.
    """

    def __init__(
        self, studies: Sequence[Study], is_wide: bool = False, sheds: bool = True, **keys: Any
    ) -> None:
        first = studies[0].manifest
        names = {
            arm: arm.removeprefix(WIDE)
            for arm in first["arms"]
            if arm.startswith(WIDE) == is_wide and all(arm in s.manifest["arms"] for s in studies)
        }
        years = [-(-study.manifest["replications"] // MONTHS) for study in studies]
        before = MONTHS * np.cumsum([0, *years[:-1]])

        def joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
            moved = zip(tables, before, strict=True)
            table = pd.concat([t.assign(replication=t["replication"] + n) for t, n in moved])
            return table.assign(arm=table["arm"].map(names)).dropna(subset="arm")

        results, months = joined([s.results for s in studies]), joined([s.months for s in studies])
        if results.duplicated(["arm", "seed"]).any():
            raise SystemExit("The studies share a seed, so their months are not independent.")
        if not sheds:
            shed = results.loc[results.eval("shed_mwh + benchmark_shed_mwh > 0"), "replication"]
            results, months = (t[~t["replication"].isin(shed)] for t in (results, months))
        self.results, self.months = results.reset_index(drop=True), months.reset_index(drop=True)
        count = results["replication"].nunique()
        self.manifest = first | keys | {"arms": list(names.values()), "replications": count}
        self.name = f"{first['arms'][first['reference']]['case']}, {counted(count, 'month')}"

    def ratios(self, parts: pd.DataFrame, wholes: pd.DataFrame) -> ByArm:
        confidence = self.manifest["confidence"]
        return {a: ratio_of(np.array(parts[a]), np.array(wholes[a]), confidence) for a in parts}

    def of(self, column: str) -> pd.DataFrame:
        return by_replication(self.results, column)

    def of_reference(self, table: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(dict.fromkeys(table, table[self.manifest["reference"]]))


def revenue_per_dollar_paid(sample: Sample) -> ByArm:
    """Of the rights that were auctioned, with all that the funding rule gave or took."""
    revenue = sample.of("auction_revenue")
    return sample.ratios(revenue, revenue + sample.of("profit_ftr_holder"))


def variance_removed(sample: Sample, kind: str, state: str = "hedged") -> ByArm:
    """Of all months' daily variance together, so that a month counts by its risk."""
    without, hedged = (sample.of(f"{kind}_variance_{own}") for own in ("unhedged", state))
    return sample.ratios(without - hedged, without)


def monthly_risk(sample: Sample, role: str) -> ByArm:
    """The standard deviation of a net position, as a share of that in the reference arm.

    It is about the mean of the same calendar month, as the seasons are no risk.
    """
    net = sample.of(f"firm_profit_{role}")
    squares = (net - net.groupby(net.index % MONTHS).transform("mean")) ** 2
    variances = sample.ratios(squares, sample.of_reference(squares))
    return {arm: Estimate(*np.sqrt(np.maximum(own, 0))) for arm, own in variances.items()}


def ratios(sample: Sample) -> dict[str, ByArm]:
    calm, shortfall = sample.of("saving_without_penalties"), sample.of("shortfall")
    return {
        "saving_kept": saving_kept(sample),
        "saving_kept_without_penalties": sample.ratios(calm, sample.of_reference(calm)),
        "saving_per_dollar_of_cost": sample.ratios(*map(sample.of, ("saving", "benchmark_cost"))),
        "revenue_per_dollar_paid": revenue_per_dollar_paid(sample),
        "share_of_hedges_sold": sample.ratios(*map(sample.of, ("hedge_sold_mw", "hedge_bid_mw"))),
        "breaker_operations_a_day": sample.ratios(
            sample.of("breaker_operations"), sample.of("hours") / 24
        ),
        **{f"{kind}_variance_removed": variance_removed(sample, kind) for kind in HEDGED},
        **{
            f"{k}_variance_removed_if_funded": variance_removed(sample, k, "if_funded")
            for k in HEDGED
        },
        **{f"monthly_risk_{role}": monthly_risk(sample, role) for role in FIRMS},
        "worst_shortfall": {arm: Estimate(shortfall[arm].max()) for arm in shortfall},
    }


def estimates(sample: Sample) -> pd.DataFrame:
    means = sample.estimates[sample.estimates["measure"].isin([*MEASURES, CVAR])]
    others = pd.concat([points(name, "", by_arm) for name, by_arm in ratios(sample).items()])
    others = others.drop(columns="series").rename(columns={"panel": "measure", "value": "mean"})
    return pd.concat([means, others])


def flags(sample: Sample) -> pd.DataFrame:
    by_arm = sample.results[["arm", *FLAGS]].assign(failed=sample.results["status"] != "ok")
    return by_arm.groupby("arm", sort=False)[["failed", *FLAGS]].sum().reset_index()


def by_month(sample: Study) -> pd.DataFrame:
    months = sample.months[["arm", "replication", "month"]]
    table = months.merge(sample.results, how="right")
    return table[[*months, "seed", "benchmark_cost", *MEASURES, *BEHIND_RATIOS, *FLAGS]]


def unfunded(sample: Sample) -> ByArm:
    funded = levels(sample, "funded_ratio").items()
    return {arm: Estimate(1 - own.value, 1 - own.high, 1 - own.low) for arm, own in funded}


def charts(samples: Mapping[str, Sample]) -> Iterator[tuple[Chart, str]]:
    """Each with the line that says what it is of."""
    every, pooled, other = (samples[name] for name in ("rts24", "pooled", "rts_gmlc"))
    margins = {"Default margin": every, "Wide margin": samples["rts24_wide"]}

    def chart(name: str, title: str, *parts: pd.DataFrame, of: Any = None) -> Chart:
        table = pd.concat(parts, ignore_index=True)
        return panel_chart(name, title, "", table[table["arm"].isin(of)] if of else table)

    title = "The saving kept, and the month's shortfall"
    yield chart("trade_off", title, trade_off(every)), every.name
    yield chart("trade_off_pooled", title, trade_off(pooled)), pooled.name
    title = "Which firms are better off in a month than under derate"
    yield chart("who_bears", title, firm_positions(every)), every.name
    yield chart("who_bears_pooled", title, firm_positions(pooled)), pooled.name
    parts = [points(f"{name} (%)", "", monthly_risk(pooled, role)) for role, name in FIRMS.items()]
    title = "The risk in a month's net position, as a share of that under derate"
    yield chart("risk", title, *parts), pooled.name
    parts = [
        points(f"{kind.capitalize()} hedgers (%)", grid.name, variance_removed(grid, kind))
        for kind in HEDGED
        for grid in (every, other)
    ]
    yield chart("hedges", "The variance of daily bills that FTRs removed", *parts), "Both grids"
    parts = [
        points(panel, grid.name, measure(grid))
        for panel, measure in ((SAVING_KEPT, saving_kept), ("Targets unfunded (%)", unfunded))
        for grid in (every, other)
    ]
    arms = other.manifest["arms"]
    yield chart("both_grids", "The remedies on two grids", *parts, of=arms), "Both grids"
    parts = [
        points(panel, margin, by_arm)
        for margin, own in margins.items()
        for panel, by_arm in {
            "Revenue per dollar paid (%)": revenue_per_dollar_paid(own),
            "Shortfall ($)": levels(own, "shortfall"),
            "Load firms against derate ($)": differences(own, "firm_profit_load"),
        }.items()
    ]
    arms = samples["rts24_wide"].manifest["arms"]
    yield chart("margins", "When traders keep a wide margin", *parts, of=arms), every.name


def write_finding(first: Study, further: Study, other: Study, out: Path) -> None:
    both = [first, further]
    samples = {
        "rts24": Sample([first]),
        "rts24_wide": Sample([first], is_wide=True),
        "pooled": Sample(both, tail_share=POOLED_TAIL),
        "pooled_wide": Sample(both, is_wide=True, tail_share=POOLED_TAIL),
        "rts_gmlc": Sample([other]),
        "rts_gmlc_wide": Sample([other], is_wide=True),
        "rts24_no_shedding": Sample([first], sheds=False),
        "pooled_no_shedding": Sample(both, sheds=False, tail_share=POOLED_TAIL),
    }
    samples = {name: own for name, own in samples.items() if len(own.results)}
    out.mkdir(parents=True, exist_ok=True)

    def write(name: str, table: pd.DataFrame) -> None:
        table.to_csv(out / f"{name}.csv", index=False, float_format="%.7g", lineterminator="\n")

    def stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(tables, names=["sample"]).reset_index("sample")

    tables = {"estimates": estimates, "remedies": remedies_table, "flags": flags}
    for name, table_of in tables.items():
        write(name, stacked({key: table_of(own) for key, own in samples.items()}))
    studies = {"remedies": first, "further_months": further, "rts_gmlc": other}
    write("months", stacked({name: by_month(own) for name, own in studies.items()}))
    level = f"intervals are {100 * first.manifest['confidence']:g}%"
    for chart, context in charts(samples):
        write(chart.name, chart.data)
        (out / f"{chart.name}.png").write_bytes(render(chart, f"{context} · {level}").images["png"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs=3, type=Study, metavar="FOLDER")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs" / "finding")
    given = parser.parse_args()
    write_finding(*given.folders, out=given.out)
