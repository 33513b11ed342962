"""A merchant who sizes its PFCs by what they earn."""

import numpy as np
from pydantic import BaseModel, Field

from agents.strategies.base import Outlook, PfcStrategy
from market.case import Line, Pfc


class Site(BaseModel):
    """What the owner knows of one device. Incomes are for one module and one hour."""

    from_bus: str
    to_bus: str
    rating_mw: float | None
    expected_income: float | None = None
    capture: float = 1.0
    """What modules here have earned, as a share of what the spread promised."""


class Investor(PfcStrategy):
    """Adds a module a month while each is expected to earn its cost and a `hurdle` on top.

    It retires one a month while each is expected to earn less than its cost. The case's modules
    are a proposal, built at the start only if the spread across their line promises to repay them.
    """

    hurdle: float = Field(default=0.1, ge=0)
    learning_rate: float = Field(default=0.5, ge=0, le=1)
    max_modules: int = Field(default=10, ge=1)
    sites: dict[str, Site] = Field(default_factory=dict)

    def survey(self, pfc: Pfc, line: Line) -> None:
        rating_mw = line.rating_mw if np.isfinite(line.rating_mw) else None
        self.sites[pfc.id] = Site(from_bus=line.from_bus, to_bus=line.to_bus, rating_mw=rating_mw)

    def modules(self, pfc: Pfc, installed: int, cost_per_module: float, outlook: Outlook) -> int:
        if pfc.regulated:
            return installed
        site, cost = self.sites[pfc.id], cost_per_module / outlook.hours
        promised = _promised_income(pfc, site, outlook)
        if outlook.payout_ratio is None:
            return installed if promised > cost else 0
        if installed and site.expected_income is not None:
            expected = site.expected_income
            site.capture = min(expected / promised, 1.0) if promised else site.capture
        else:
            expected = site.capture * promised
        if expected > (1 + self.hurdle) * cost and installed < self.max_modules:
            return installed + 1
        return max(installed - 1, 0) if expected < cost else installed

    def learn(self, pfc: Pfc, installed: int, income: float, hours: int) -> None:
        if installed:
            site, seen = self.sites[pfc.id], income / (installed * hours)
            before = seen if site.expected_income is None else site.expected_income
            site.expected_income = before + self.learning_rate * (seen - before)


def _promised_income(pfc: Pfc, site: Site, outlook: Outlook) -> float:
    """A hopeful guess: the spread, on the MW that a module would move with its line full."""
    flow_mw = min(site.rating_mw or np.inf, max(sum(outlook.load_mw.values()), 0))
    reach = max(pfc.max_change, -pfc.min_change) / pfc.modules
    return reach * flow_mw * float(np.abs(outlook.prices.spread(site.from_bus, site.to_bus)).mean())
