from market.settlement.funding.rule import Accruals, Funding, pro_rata, with_rest_to_load


def beneficiary_pays(month: Accruals) -> Funding:
    """Side payment from those who gained from switching, by gain and never above it."""
    return Funding(
        with_rest_to_load(month, {"side_payment": -pro_rata(month.shortfall, month.gain)})
    )
