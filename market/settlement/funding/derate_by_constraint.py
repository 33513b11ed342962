import numpy as np

from market.settlement.funding.rule import Accruals, Funding, pro_rata, with_rest_to_load


def derate_by_constraint(month: Accruals) -> Funding:
    """Holders, by their flow on each underfunded constraint, as CAISO has done since 2019."""
    cuts = np.zeros_like(month.owed)
    for constraint, owed in month.by_constraint.items():
        cuts += pro_rata(max(owed.sum() - month.rent_by_constraint[constraint], 0), owed)
    # A cut takes away a payment, and never turns it into a charge.
    return Funding(with_rest_to_load(month, {"derating": -np.minimum(cuts, month.owed)}))
