"""ftrsim's public Python API: the names in `__all__`. `docs/reference/commands.md` describes them.

But for `analysis.charts`, all else in this package and the other four is internal and may change.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents.strategies.base import FtrStrategy as FtrStrategy
    from agents.strategies.base import Holder as Holder
    from agents.strategies.base import LoadStrategy as LoadStrategy
    from agents.strategies.base import OfferStrategy as OfferStrategy
    from agents.strategies.base import Outlook as Outlook
    from agents.strategies.base import PfcStrategy as PfcStrategy
    from agents.strategies.virtual import VirtualBid as VirtualBid
    from agents.strategies.virtual import VirtualStrategy as VirtualStrategy
    from analysis.auction import Auctioned as Auctioned
    from analysis.clearing import Cleared as Cleared
    from analysis.comparison.differences import Differences as Differences
    from analysis.runs.folder import Run as Run
    from analysis.studies.folder import Study as Study
    from market.case import Ftr as Ftr
    from market.errors import InputError as InputError
    from market.errors import InputWarning as InputWarning
    from market.errors import ResultWarning as ResultWarning
    from market.errors import SolverError as SolverError
    from market.ftr.auction import FtrBid as FtrBid
    from sim.commands.auction import auction as auction
    from sim.commands.clear import clear as clear
    from sim.commands.compare import compare as compare
    from sim.commands.designs import Compared as Compared
    from sim.commands.designs import compare_designs as compare_designs
    from sim.commands.export import export as export
    from sim.commands.inputs import check as check
    from sim.commands.inputs import init as init
    from sim.commands.inputs import list_builtins as list_builtins
    from sim.commands.runs import audit as audit
    from sim.commands.runs import report as report
    from sim.commands.runs import run as run
    from sim.commands.runs import settle as settle
    from sim.commands.runs import study as study
    from sim.commands.site import site as site
    from sim.model import MarketModel as MarketModel
    from sim.papers import reproduce as reproduce

# Names load on first use, so that `ftrsim --help` need not wait for Pyomo and pandas.
_HOMES = {
    "sim.commands.runs": ("audit", "report", "run", "settle", "study"),
    "sim.commands.inputs": ("check", "init", "list_builtins"),
    "sim.model": ("MarketModel",),
    "sim.papers": ("reproduce",),
    "sim.commands.site": ("site",),
    "analysis.clearing": ("Cleared",),
    "sim.commands.clear": ("clear",),
    "analysis.auction": ("Auctioned",),
    "sim.commands.auction": ("auction",),
    "sim.commands.designs": ("Compared", "compare_designs"),
    "analysis.comparison.differences": ("Differences",),
    "sim.commands.compare": ("compare",),
    "sim.commands.export": ("export",),
    "analysis.runs.folder": ("Run",),
    "analysis.studies.folder": ("Study",),
    "agents.strategies.base": (
        "FtrStrategy",
        "LoadStrategy",
        "OfferStrategy",
        "PfcStrategy",
        "Holder",
        "Outlook",
    ),
    "agents.strategies.virtual": ("VirtualBid", "VirtualStrategy"),
    "market.case": ("Ftr",),
    "market.ftr.auction": ("FtrBid",),
    "market.errors": ("InputError", "InputWarning", "ResultWarning", "SolverError"),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            _require_own_packages()
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'sim' has no attribute {name!r}")


def _require_own_packages() -> None:
    """A user's `analysis.py` comes first on the path, and would fail far from its cause."""
    for package in ("market", "scenarios", "agents", "analysis"):
        origin = getattr(find_spec(package), "origin", None)
        if origin and Path(origin).parents[1:2] != Path(__file__).parents[1:2]:
            raise ImportError(f"{origin} hides ftrsim's package {package}: give it another name")


def __dir__() -> list[str]:
    return __all__
