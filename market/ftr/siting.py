"""What a PFC on each candidate line would save the system, and earn a merchant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from market.case import Pfc
from market.clearing.engine import Engine
from market.ftr.holdings import Holdings, Register
from market.ftr.incremental import along_line
from market.problem import Problem, Rules
from market.switching.choose import choose
from market.system import System


@dataclass(frozen=True)
class Appraisal:
    """Over the hours studied, in dollars."""

    saving: float
    merchant_income: float


def appraise(
    system: System,
    rules: Rules,
    hours: Sequence[tuple[Problem, float]],
    register: Register,
    pfc: Pfc,
) -> Appraisal:
    """Clear each hour again with the device added. `hours` have what each cost without it.

    The owner nominates last, on top of the register's awards, along its line towards the end that
    is expected to be dearer.
    """
    assert register.expected_lmp is not None, "the register of a month that the ISO opened"
    with_device = System(replace(system.case, pfcs=(*system.case.pfcs, pfc)))
    awards = [award for award in register.awards if award.directions is None]
    paths = [*register.pfc_paths, along_line(system, pfc, register.expected_lmp)]
    holdings = Holdings(with_device, rules, replace(register, awards=awards, pfc_paths=paths))
    engine, saving, income = Engine(with_device, rules), 0.0, 0.0
    for problem, cost in hours:
        clearing = choose(engine, problem).clearing
        saving += cost - clearing.objective
        portfolio = holdings.portfolio(clearing.pfc_direction[0])
        is_own = np.array([right.holder == pfc.owner for right in portfolio.rights], dtype=bool)
        income += float(portfolio.targets(clearing.lmp[0])[is_own].sum())
    return Appraisal(saving, income)
