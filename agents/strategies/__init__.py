"""How agents decide. A new built-in strategy is one file and one line here."""

from agents.strategies.arbitrageur import Arbitrageur
from agents.strategies.base import FtrStrategy, LoadStrategy, OfferStrategy, PfcStrategy, Strategy
from agents.strategies.contract_hedger import ContractHedger
from agents.strategies.hedger import Hedger
from agents.strategies.investor import Investor
from agents.strategies.markups import FixedMarkup
from agents.strategies.roth_erev import RothErev
from agents.strategies.speculator import Speculator
from agents.strategies.trader import Trader

STRATEGIES: dict[str, type[Strategy]] = {
    "at_cost": OfferStrategy,
    "fixed_markup": FixedMarkup,
    "roth_erev": RothErev,
    "inelastic": LoadStrategy,
    "keep": PfcStrategy,
    "investor": Investor,
    "abstain": FtrStrategy,
    "hedger": Hedger,
    "speculator": Speculator,
    "contract_hedger": ContractHedger,
    "trader": Trader,
    "arbitrageur": Arbitrageur,
}
