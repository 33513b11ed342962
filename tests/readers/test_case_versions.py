"""The columns that came with the second version of cases."""

import pytest

from market.case import Line, Storage, Unit
from scenarios.cases import load_case
from tests.readers.samples import only_problem

LINES = "id,from_bus,to_bus,reactance_pu,rating_mw,rating_profile"
UNITS = "id,bus,max_mw,price_per_mwh,committable,cost_profile\ng,a,100,20,true,gas\n"


@pytest.fixture
def folder(tmp_path):
    def written(version=2, rating="100", hour="80,1.5", units=UNITS):
        tables = {
            "settings": f"name,format_version\nmine,{version}\n",
            "buses": "id,load_mw\na,0\nb,50\n",
            "lines": f"{LINES}\nk,a,b,1,{rating},dlr",
            "units": units,
            "profiles": f"time,dlr,gas\n2024-01-01 00:00,90,1\n2024-01-01 01:00,{hour}\n",
        }
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return written


def test_in_the_first_version_they_are_the_users_own(folder):
    first, second = load_case(folder(version=1)), load_case(folder())
    assert (first.units[0].always_on, first.profiles_in_use) == (True, set())
    assert any("committable" in note for note in first.notes)
    assert (second.units[0].always_on, second.profiles_in_use) == (False, {"dlr", "gas"})
    assert second.notes == ()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"hour": "0,1"}, "0 is not above 0"),
        ({"hour": "80,-1"}, "-1 is not above 0"),
        ({"rating": ""}, "it needs a rating_mw"),
        (
            {"units": "id,bus,max_mw,price_per_mwh,startup_min_mw\ng,a,9,2,5\n"},
            "a committable unit",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(folder, changes, words):
    assert words in only_problem(folder(**changes))


def test_they_enter_a_fingerprint_only_where_set():
    unit = Unit(id="g", bus="a", max_mw=0)
    line = Line(id="k", from_bus="a", to_bus="b", reactance_pu=1)
    store = Storage(id="s", bus="a", discharge_mw=1, energy_mwh=1)
    assert repr(unit).endswith("initial_mw=None)")
    assert repr(line).endswith("repair_hours=0.0)")
    assert repr(store).endswith("owner=None)")
    assert repr(store.model_copy(update={"cyclic": True})).endswith("cyclic=True)")
