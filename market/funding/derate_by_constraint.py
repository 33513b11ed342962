import numpy as np

from market.funding.rule import Accruals, Funding, pro_rata, with_rest_to_load


def derate_by_constraint(month: Accruals) -> Funding:
    """Holders, by their flow on each underfunded constraint, as CAISO has done since 2019."""
    cuts = np.zeros_like(month.owed)
    for entries in month.by_constraint.values():
        rent, owed = entries[0], np.concatenate([[0.0], entries[1:]])
        cuts += pro_rata(max(owed.sum() - rent, 0), owed)
    # A cut takes away a payment, and never turns it into a charge.
    return Funding(with_rest_to_load(month, {"derating": -np.minimum(cuts, month.owed)}))
