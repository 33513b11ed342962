import pytest

from tests.audit.sample import sample_case, simulate, stressed_case

SETTINGS = {
    "days": 2,
    "seed": 1,
    "ftr.known_outage_days": 5,
    "load.noise": 0.02,
    "renewables.noise": 0.1,
    "market.plan_every_hours": 12,
    "switching.max_open": 1,
    "switching.lines": ["ac", "bd", "ab2"],
    "switching.cost_per_operation": 3,
    "switching.max_open_angle_deg": 20,
    "agents.generators.strategy": "fixed_markup",
}


@pytest.fixture(scope="session")
def sample_run(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("sample"), sample_case(), SETTINGS)


@pytest.fixture(scope="session")
def stressed_run(tmp_path_factory):
    settings = {
        "days": 1,
        "seed": 2,
        "load.noise": 0,
        "market.security": "none",
        "switching.max_open": 0,
        "switching.adequacy": 1,
        "switching.adequacy_window": "month",
    }
    portfolio = [
        {"holder": "fund", "source": "a", "sink": "c", "mw": 500},
        {"holder": "fund", "source": "b", "sink": "a", "mw": 10, "kind": "option"},
    ]
    return simulate(tmp_path_factory.mktemp("stressed"), stressed_case(), settings, portfolio)
