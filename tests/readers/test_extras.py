import pytest

from market.errors import InputError
from scenarios.readers.extras import import_extra


def test_a_module_that_is_there_is_imported():
    assert import_extra("json", "text", "reading it").loads("[1]") == [1]


def test_a_missing_one_gives_the_command_that_installs_it():
    with pytest.raises(InputError) as refusal:
        import_extra("no_such_module", "grids", "grid.x: reading it")
    assert str(refusal.value).startswith("grid.x: reading it needs the extra 'grids'")
    assert str(refusal.value).endswith('pip install ".[grids]"')
