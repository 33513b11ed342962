import numpy as np

from market.settlement.funding.rule import Accruals, Funding, pro_rata, with_rest_to_load
from market.settlement.sheets import shares


def derate_by_constraint(month: Accruals) -> Funding:
    """Holders, by their flow on each underfunded constraint, as CAISO has done since 2019.

    The fund's balancing congestion is shared among the constraints by what each owes.
    """
    cuts = np.zeros_like(month.owed)
    claims = np.array([np.maximum(owed, 0).sum() for owed in month.by_constraint.values()])
    for (constraint, owed), share in zip(month.by_constraint.items(), shares(claims), strict=True):
        rent = month.rent_by_constraint[constraint] + share * month.balancing
        cuts += pro_rata(max(owed.sum() - rent, 0), owed)
    # A cut takes away a payment, and never turns it into a charge.
    return Funding(with_rest_to_load(month, {"derating": -np.minimum(cuts, month.owed)}))
