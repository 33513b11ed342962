import numpy as np

from market.settlement.funding.rule import Accruals, Funding, pro_rata, with_rest_to_load
from market.settlement.sheets import net


def make_whole(month: Accruals) -> Funding:
    """FTRs are paid in full, and winners lift losers to their benchmark as far as they can."""
    transfers = with_rest_to_load(month, {})
    if month.benchmark_transfers is None:
        return Funding(transfers)
    gain = month.gain + net(transfers, len(month.gain)) - month.benchmark_transfers
    won, lost = float(np.maximum(gain, 0).sum()), float(np.maximum(-gain, 0).sum())
    moved = min(won, lost)
    transfers["compensation"] = pro_rata(moved, -gain) - pro_rata(moved, gain)
    return Funding(transfers, uncompensated=lost - moved)
