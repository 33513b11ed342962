import pytest

from analysis.report import write_report
from tests.report import markets


@pytest.fixture(scope="session")
def underfunded(tmp_path_factory):
    """Six hours."""
    return markets.underfunded(tmp_path_factory.mktemp("underfunded"))


@pytest.fixture(scope="session")
def two_months(tmp_path_factory):
    """The same market, for the last day of January and the first of February."""
    return markets.underfunded(tmp_path_factory.mktemp("months"), 48, "2021-01-31", days=2)


@pytest.fixture(scope="session")
def blackout(tmp_path_factory):
    """One bus. In the third hour, 200 MW of load meets 150 MW of supply; in the fifth, none."""
    return markets.one_bus(tmp_path_factory.mktemp("blackout"), (1, 1, 2, 1, 0, 1))


@pytest.fixture(scope="session")
def odd(tmp_path_factory):
    return markets.oddly_named(tmp_path_factory.mktemp("odd"))


@pytest.fixture(scope="session")
def odd_page(odd):
    return write_report(odd)
