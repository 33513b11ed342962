"""The manual against the product."""

import re
from inspect import Signature, signature
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from pydantic import BaseModel

import sim
from analysis import charts
from scenarios.builtin.studies import BUILTIN_STUDIES
from scenarios.schema import Scenario
from sim.cli import app

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def written(default):
    if isinstance(default, tuple | dict | BaseModel):
        return ""
    return f"{default:g}" if isinstance(default, float) else str(default).lower()


def test_every_scenario_key_is_listed_with_its_default():
    listed = {
        key: default.strip()
        for key, default in re.findall(
            r"^\| `([\w.]+)` \|([^|]*)\|", page("reference/scenarios.md"), re.M
        )
    }
    expected = {}
    for name, value in Scenario(case="x"):
        keys = (
            {f"{name}.{key}": own for key, own in value}
            if isinstance(value, BaseModel)
            else {name: value}
        )
        expected |= {key: written(default) for key, default in keys.items()}
    assert listed == expected | {"case": ""}


def test_every_public_name_and_command_is_listed():
    text = page("reference/commands.md")
    assert set(re.findall(r"`sim\.(\w+)`", text)) == set(sim.__all__)
    assert all(getattr(sim, name) for name in sim.__all__)
    commands = {command.name or command.callback.__name__ for command in app.registered_commands}
    assert set(re.findall(r"^\| `ftrsim (\w+)", text, re.M)) == commands


def test_every_function_is_listed_with_its_arguments():
    listed = dict(re.findall(r"^\| `(\w+)\((.*?)\)` \|", page("reference/commands.md"), re.M))
    functions = {name: getattr(sim, name) for name in sim.__all__ if name.islower()}
    assert listed.keys() == functions.keys()
    for name, function in functions.items():
        bare = [p.replace(annotation=p.empty, default=p.empty) for p in parameters(function)]
        assert f"({listed[name]})" == str(Signature(bare))


def parameters(function):
    return signature(function).parameters.values()


def test_every_chart_is_listed():
    cells = re.findall(r"^\| (`.*?) \|", page("reference/charts.md").split("\n## ", 1)[1], re.M)
    listed = {name for cell in cells for name in re.findall(r"`(\w+)", cell)}
    assert listed == {name for name in charts.__all__ if not name.endswith("_data")}


def test_every_built_in_study_is_listed():
    section = page("reference/studies.md").split("\n## ")[1]
    assert set(re.findall(r"^\| `(\S+)` \|", section, re.M)) == set(BUILTIN_STUDIES)


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.S)


@pytest.mark.long
def test_the_python_guide_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks("how-to/python.md", "python"):
        exec(block, names)
    plt.close(names["figure"])
    # In the paper, opening A-B saves $1,000 an hour.
    assert float(capsys.readouterr().out.splitlines()[0]) == pytest.approx(48 * 1_000)
    rent = names["hours"]["congestion_rent"]
    assert rent.iloc[-1] / rent.iloc[0] == pytest.approx(1.3 / 1.1)


@pytest.mark.long
def test_the_strategy_of_the_guide_climbs(tmp_path):
    (tmp_path / "climber.py").write_text(*blocks("how-to/strategy.md", "python"))
    (tmp_path / "scenario.toml").write_text(*blocks("how-to/strategy.md", "toml"))
    run = sim.run(tmp_path / "scenario.toml", tmp_path / "run", with_report=False)
    offers = run.table("offers").query("asset == '2'")
    assert list(offers["price"]) == pytest.approx([80, 88, 96, 104])


def test_the_study_of_the_guide_is_sound(tmp_path):
    (tmp_path / "study.toml").write_text(*blocks("how-to/study.md", "toml"))
    assert sim.check(tmp_path / "study.toml")["arms"] == 4


@pytest.mark.parametrize(
    "path", sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]), ids=lambda path: path.name
)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")
    ):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
            ], anchor
