"""Each arm as a remedy: the saving that it keeps, what is short, who bears that, and hedges."""

from collections.abc import Mapping
from math import isnan

import numpy as np
import pandas as pd

from analysis.studies.estimates import CVAR, FIRMS, by_replication
from analysis.studies.folder import Study
from analysis.studies.hedges import HEDGED
from analysis.studies.statistics import Estimate, ratio_of
from analysis.studies.tables import difference, level, other_arms, written
from market.cents import HALF_CENT

SAVING_KEPT = "Saving kept (%)"
SHORTFALL = "Shortfall ($)"
ByArm = Mapping[str, Estimate]


def points(panel: str, series: str, by_arm: ByArm) -> pd.DataFrame:
    """The rows that a chart of panels draws. A panel's title ends in its unit."""
    rows = [(arm, panel, series, *own) for arm, own in by_arm.items() if not isnan(own.value)]
    table = pd.DataFrame(rows, columns=["arm", "panel", "series", *Estimate._fields])
    return table.astype(dict.fromkeys(Estimate._fields, float))


def levels(study: Study, measure: str) -> ByArm:
    return {arm: level(study, measure, arm) for arm in study.manifest["arms"]}


def differences(study: Study, measure: str) -> ByArm:
    return {arm: difference(study, measure, arm) for arm in other_arms(study)}


def saving_kept(study: Study) -> ByArm:
    """Each arm's total saving, as a share of the reference arm's in the same replications."""
    savings, manifest = by_replication(study.results, "saving"), study.manifest
    whole = np.array(savings[manifest["reference"]])
    return {
        arm: ratio_of(np.array(savings[arm]), whole, manifest["confidence"])
        for arm in manifest["arms"]
    }


def has_trade_off(study: Study) -> bool:
    saving = level(study, "saving", study.manifest["reference"]).value
    return bool(other_arms(study)) and saving >= HALF_CENT


def trade_off(study: Study) -> pd.DataFrame:
    tail = f"Worst {100 * study.manifest['tail_share']:g}% of months"
    parts = [
        points(SAVING_KEPT, "Mean", saving_kept(study)),
        points(SHORTFALL, "Mean", levels(study, "shortfall")),
        points(SHORTFALL, tail, levels(study, CVAR)),
    ]
    return pd.concat(parts, ignore_index=True)


def firm_positions(study: Study) -> pd.DataFrame:
    """Net positions, less those in the reference arm. Folders of the first release have none."""
    parts = [
        points(f"{name} ($)", "Mean", differences(study, f"firm_profit_{role}"))
        for role, name in FIRMS.items()
    ]
    return pd.concat(parts, ignore_index=True)


def remedies_table(study: Study) -> pd.DataFrame:
    """A row for each arm, written out for a reader."""

    def cells(measure: str, by_arm: ByArm, is_difference: bool = False) -> dict[str, str]:
        return {arm: written(measure, own, is_difference) for arm, own in by_arm.items()}

    def net(measure: str) -> dict[str, str]:
        return cells(measure, differences(study, measure), is_difference=True)

    hedges = {kind: f"{kind}_hedge_effectiveness" for kind in HEDGED}
    columns = {
        "Saving kept": cells("funded_ratio", saving_kept(study)),  # Written as any share is.
        "Shortfall": cells("shortfall", levels(study, "shortfall")),
        "Its tail": cells(CVAR, levels(study, CVAR)),
        **{f"{name}, net": net(f"firm_profit_{role}") for role, name in FIRMS.items()},
        **{f"Risk hedged, {kind}s": cells(m, levels(study, m)) for kind, m in hedges.items()},
    }
    return pd.DataFrame(columns).fillna("reference").rename_axis("Arm").reset_index()
