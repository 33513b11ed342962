"""The public interface against its record. A line of that record may never change or go."""

from inspect import signature
from pathlib import Path

import typer
from pydantic import BaseModel

import sim
from agents.strategies import STRATEGIES
from analysis import charts
from scenarios.readers.draft import RECORD_TYPES
from scenarios.readers.native.columns import TABLES
from scenarios.schema import Scenario
from scenarios.study_schema import StudyKeys
from sim.cli import app

RECORD = Path(__file__).parent / "stored" / "interface.txt"


def arguments(name, function):
    yield name
    for place, p in enumerate(signature(function).parameters.values()):
        position = "" if p.kind == p.KEYWORD_ONLY else f" at {place}"
        yield f"{name}: {p.name}{position}" + ("" if p.default is p.empty else f" = {p.default!r}")


def keys(prefix, model):
    for name, field in model.model_fields.items():
        default = (
            "required" if field.is_required() else field.get_default(call_default_factory=True)
        )
        if isinstance(default, BaseModel):
            yield from keys(f"{prefix}{name}.", type(default))
        else:
            yield f"{prefix}{name} = {default}"


def interface():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"ftrsim {name}"
        for p in command.params:
            yield f"ftrsim {name} {p.opts[0]}" + ("" if p.required else f" = {p.default}")
    for module in (sim, charts):
        for name in module.__all__:
            label, public = f"{module.__name__}.{name}", getattr(module, name)
            yield from arguments(label, public) if name.islower() else [label]
    for kind in (getattr(sim, name) for name in sim.__all__ if name.endswith("Strategy")):
        for name, method in vars(kind).items():
            if callable(method) and not name.startswith(("_", "model_")):
                yield from arguments(f"sim.{kind.__name__}.{name}", method)
    yield from keys("scenario ", Scenario)
    yield from keys("study ", StudyKeys)
    for name, strategy in STRATEGIES.items():
        yield f"strategy {name}"
        yield from keys(f"strategy {name}: ", strategy)
    for table, columns in TABLES.items():
        if table not in RECORD_TYPES or table == "units":
            yield from (f"case {table}.{column.name}" for column in columns)
    for table, record in RECORD_TYPES.items():
        yield from keys(f"case {table}.", record)
    yield from (f"built-in {name}" for name in sim.list_builtins()["name"])


def test_nothing_released_has_changed_and_all_that_is_public_is_recorded():
    released, now = set(RECORD.read_text(encoding="utf-8").splitlines()), set(interface())
    assert not released - now, "These were released, and must stay as they were"
    assert not now - released, f"These are new: add them to {RECORD.name}"
