import sys

import pytest

from sim.cli import main
from tests.support.scenarios import write_small_scenario


@pytest.fixture
def ftrsim(monkeypatch, capsys, tmp_path):
    """Runs the command in a new folder. Returns its exit status, standard output and error."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["ftrsim", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return (ended.value.code or 0, *capsys.readouterr())

    return command


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return write_small_scenario(tmp_path_factory.mktemp("small"))
