from dataclasses import replace

import pytest

from scenarios.builtin.small import pfc_2bus
from scenarios.readers import write_case

FRAGILE = '''
from pathlib import Path
from sim import FtrStrategy

class Fragile(FtrStrategy):
    """Fails in about half of the replications, for as long as a file exists."""

    flag: str

    def bid(self, holder, outlook, rng):
        if Path(self.flag).exists() and holder.id == "speculator:1" and rng.random() < 0.5:
            raise ZeroDivisionError("=bad\\nluck")
        return []
'''

STUDY = """
replications = 3
learning_months = 1

[scenario]
case = "grid"
start = 2021-01-31
days = 3
market = { security = "none", lookahead_hours = 0 }
switching.max_open = 0
load = { shape = "flat", noise = 0.05 }

[arms.derate]
[arms.uplift]
ftr.funding = "load_uplift"
"""


def write_study(folder):
    """Two parallel lines with a PFC. The stronger fails so often that most days are underfunded."""
    case = pfc_2bus()
    frail = case.lines[0].model_copy(update={"failures_per_year": 1500, "repair_hours": 3})
    pfc = case.pfcs[0].model_copy(update={"module_cost": 1e7})
    write_case(replace(case, lines=(frail, case.lines[1]), pfcs=(pfc,)), folder / "grid")
    (folder / "fragile.py").write_text(FRAGILE)
    (folder / "small.toml").write_text(STUDY)
    return folder / "small.toml"


@pytest.fixture
def small(tmp_path):
    return write_study(tmp_path)
