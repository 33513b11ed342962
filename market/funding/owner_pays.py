import numpy as np

from market.funding.rule import Accruals, Funding, pro_rata, with_rest_to_load
from market.money.books import net


def owner_pays(month: Accruals) -> Funding:
    """Side payment from transmission owners for what their outages caused."""
    by_owner = month.deficits.get("outage", np.zeros_like(month.owed))
    all_causes = net(month.deficits, len(by_owner)).sum()
    caused = month.shortfall * by_owner.sum() / all_causes if all_causes > 0 else 0.0
    return Funding(with_rest_to_load(month, {"side_payment": -pro_rata(caused, by_owner)}))
