from market.settlement.funding.rule import Accruals, Funding, with_rest_to_load


def load_uplift(month: Accruals) -> Funding:
    """Side payment from load, by MWh."""
    return Funding(with_rest_to_load(month, {}))
