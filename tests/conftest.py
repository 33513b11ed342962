import importlib.util
import os
import shutil

import pytest

from benchmarks.measure import DATA

# Each core has a test of its own, and NumPy's idle threads would take time from the others.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def missing(reason):
    """Skip, unless FTRSIM_NO_SKIPS is set, as it is in CI."""
    if os.environ.get("FTRSIM_NO_SKIPS"):
        pytest.fail(f"{reason}, and FTRSIM_NO_SKIPS forbids skipping")
    pytest.skip(reason)


def installed(module):
    if not importlib.util.find_spec(module):
        missing(f"{module} is not installed (make extras)")
    return importlib.import_module(module)


def pytest_runtest_setup(item):
    if item.get_closest_marker("cbc") and not shutil.which("cbc"):
        missing("CBC is not installed (Debian: apt-get install coinor-cbc)")


@pytest.fixture(scope="session")
def data():
    """The folder of other people's grids, which is not part of the project."""
    if not DATA.is_dir():
        missing(f"the public grids are not in {DATA} (set FTRSIM_DATA; see CONTRIBUTING.md)")
    return DATA


@pytest.fixture(scope="session")
def pypsa():
    if not importlib.util.find_spec("pypsa"):
        missing('PyPSA is not installed (pip install ".[pypsa]")')
    library = importlib.import_module("pypsa")
    with library.option_context(
        *("general.allow_network_requests", False, "api.legacy_string_dtype", True)
    ):
        yield library


@pytest.fixture(params=["highs", pytest.param("cbc", marks=pytest.mark.cbc)])
def solver(request):
    return request.param
