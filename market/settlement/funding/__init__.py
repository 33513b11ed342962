"""Funding rules: who bears a month's shortfall. A new rule is one file and one line here."""

from market.settlement.funding.beneficiary_pays import beneficiary_pays
from market.settlement.funding.derate import derate
from market.settlement.funding.derate_by_constraint import derate_by_constraint
from market.settlement.funding.load_uplift import load_uplift
from market.settlement.funding.make_whole import make_whole
from market.settlement.funding.owner_pays import owner_pays
from market.settlement.funding.rule import FundingRule

FUNDING_RULES: dict[str, FundingRule] = {
    "derate": derate,
    "derate_by_constraint": derate_by_constraint,
    "load_uplift": load_uplift,
    "beneficiary_pays": beneficiary_pays,
    "owner_pays": owner_pays,
    "make_whole": make_whole,
}
