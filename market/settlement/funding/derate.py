"""Derating. Its transfers become ledger rows in `analysis/runs/settlement.py`."""

import numpy as np

from market.settlement.funding.rule import Accruals, Carry, Funding, pro_rata, with_rest_to_load


def derate(month: Accruals) -> Funding:
    """Holders: positive targets are cut by one ratio."""
    spare = month.carry.balance + month.rent - month.target
    cuts = pro_rata(max(-spare, 0), month.owed)
    if not month.carry_over:
        return Funding(with_rest_to_load(month, {"derating": -cuts}))
    arrears = np.zeros_like(cuts) + month.carry.arrears
    repaid = pro_rata(max(spare, 0), arrears)
    carry = Carry(max(spare - float(arrears.sum()), 0.0), np.maximum(arrears + cuts - repaid, 0))
    transfers = {"derating": -cuts, "repayment": repaid}
    return Funding(with_rest_to_load(month, transfers, carry.balance), carry)
