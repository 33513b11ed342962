"""What a study has too few months to say, and how many it would take."""

from collections.abc import Iterator
from math import ceil

from analysis.runs.contents import named_few
from analysis.studies.estimates import CVAR
from analysis.studies.folder import Study
from analysis.studies.recorder import ROLES
from analysis.studies.statistics import LEAST_EVENTS, LEAST_IN_TAIL
from analysis.studies.tables import of_measure

_HEADLINES = {"shortfall": "the shortfall", "payout_ratio": "the payout ratio", CVAR: "the CVaR"}
_COMPARED = (
    *_HEADLINES,
    *("production_cost", "total_cost", "auction_revenue"),
    *(f"profit_{role}" for role in ROLES),
)


def missing_intervals(study: Study) -> Iterator[str]:
    """Of the figures that head the report. With one replication, the findings say it of all."""
    if study.manifest["replications"] < 2:
        return
    needs = []
    for measure, name in _HEADLINES.items():
        rows = of_measure(study, measure).dropna(subset="mean")
        if len(needed := rows["months_needed"].dropna()):
            arms = "" if len(needed) == len(rows) else f" under {named_few(list(needed.index))}"
            least, most = int(needed.min()), int(needed.max())
            needs.append(f"{least:,}{f' to {most:,}' * (most > least)} for {name}{arms}")
    paired = study.estimates[study.estimates["measure"].isin(_COMPARED)]
    needed = paired.loc[paired["difference"].abs() > 1e-9, "difference_months_needed"].dropna()
    if len(needed):
        needs.append(f"up to {int(needed.max()):,} for differences between arms")
    if needs:
        yield (
            "Some figures have no interval, and may be far from the truth: an amount that is "
            f"often nothing needs {LEAST_EVENTS} replications in which it arises. At the rate "
            f"seen, the measured months that an arm needs in all are about {'; '.join(needs)}. "
            "Where nothing arose, it takes more. estimates.csv has the months for each figure."
        )


def missing_tail(study: Study) -> Iterator[str]:
    tail, share = of_measure(study, CVAR), study.manifest["tail_share"]
    if (tail["mean"].isna() & (tail["replications"] > 0)).any():
        yield (
            f"The shortfall's CVaR is withheld: the worst {100 * share:g}% of months must number "
            f"at least {LEAST_IN_TAIL}, which takes {ceil(round(LEAST_IN_TAIL / share, 9))} "
            "measured months an arm over all replications. Its interval takes at least twice that."
        )
