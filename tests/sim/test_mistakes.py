"""The usual mistakes in settings are told with their cause and remedy."""

import pytest

import sim

EITHER = "2024-07-02 for 2 July or 2024-02-07 for 7 February"
DEEP = 50_000


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('start = "7/2/2024"', EITHER),
        ("start = 7/2/2024", EITHER),
        ('start = "soon"', "like 2024-07-02"),
        ("start = 2024-07-02\nend = 2024-07-04", "days = 3 runs to the end of 2024-07-04"),
        (r'load.series = "C:\Users\me\load.csv"', '"C:/Users/me/load.csv"'),
        (r'load.series = "data\new\table.csv"', '"data/new/table.csv"'),
        (r'ftr.portfolio = "data\rights.csv"', '"data/rights.csv"'),
        pytest.param("a." * DEEP + "a = 1", "nested more than", id="key"),
        pytest.param("[" + "a." * DEEP + "a]", "nested more than", id="table"),
        pytest.param("a = " + "[" * DEEP + "]" * DEEP, "nested more than", id="list"),
        pytest.param("a = " + "{a = " * DEEP + "1" + "}" * DEEP, "nested more than", id="inline"),
    ],
)
def test_in_a_scenario(ftrsim, tmp_path, text, words):
    (tmp_path / "s.toml").write_text(f'case = "hedman-3bus"\n{text}\n')
    status, _, said = ftrsim("check", "s.toml")
    assert status == 2
    assert words in said


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--start", "7/2/2024"], EITHER),
        (["--set", "end=2024-07-02"], "--hours"),
        (["--set", "solver." + "a." * DEEP + "a=1"], "nested more than"),
        (["--set", "solver.gap=" + "[" * DEEP], "nested more than"),
    ],
    ids=["start", "end", "key", "list"],
)
def test_in_flags(ftrsim, arguments, words):
    status, _, said = ftrsim("clear", "hedman-3bus", *arguments)
    assert status == 2
    assert words in said
    assert len(said) < 300


@pytest.mark.parametrize("command", [sim.run, sim.study, sim.clear])
def test_settings_that_hold_themselves(command):
    settings = {}
    settings["solver"] = settings
    source = "derate-vs-side-payments" if command is sim.study else "hedman-3bus"
    with pytest.raises(sim.InputError, match="nested more than"):
        command(source, settings=settings)


@pytest.mark.parametrize("arguments", [("clear", "manifest.json"), ("audit", ".")])
def test_in_json(ftrsim, tmp_path, arguments):
    (tmp_path / "manifest.json").write_text("[" * DEEP + "]" * DEEP)
    status, _, said = ftrsim(*arguments)
    assert status == 2
    assert "nested too deep" in said


def test_dots_and_brackets_in_text_are_no_nesting(tmp_path):
    (path := tmp_path / "s.toml").write_text(f'# {"[." * 99}\ncase = "{"./" * 99}missing"\n')
    with pytest.raises(sim.InputError, match="no such file"):
        sim.check(path)


def test_a_number_of_thousands_of_digits(tmp_path):
    (tmp_path / "s.toml").write_text(f'case = "hedman-3bus"\nseed = {"9" * 5000}\n')
    with pytest.raises(sim.InputError, match="thousands of digits"):
        sim.check(tmp_path / "s.toml")
