import numpy as np

from market.settlement.funding.rule import Accruals, Funding, pro_rata, with_rest_to_load


def owner_pays(month: Accruals) -> Funding:
    """Side payment from transmission owners for what their outages caused."""
    by_owner = np.zeros_like(month.owed) + month.outage_deficits
    all_causes = sum(month.deficits.values())
    caused = month.shortfall * by_owner.sum() / all_causes if all_causes > 0 else 0.0
    return Funding(with_rest_to_load(month, {"side_payment": -pro_rata(caused, by_owner)}))
