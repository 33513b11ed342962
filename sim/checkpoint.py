"""A model's state between two days, as JSON and plain arrays. Loading it runs no code."""

import json
from dataclasses import fields, is_dataclass
from datetime import date
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd
from pydantic import BaseModel

from agents.iso.dispatcher import Operation, Plans
from agents.iso.operator import Bulletin
from agents.iso.settlement import Month, OpenBooks
from analysis.runs.files import replacing
from market.case import Ftr, TimeOfUse
from market.clearing.hourly import Plan
from market.errors import InputError
from market.ftr.auction import Award
from market.ftr.contracts import Contract
from market.ftr.holdings import Register
from market.ftr.sft import SftGrid
from market.problem import Conditions, Offers, State
from market.settlement.books import Books
from market.settlement.closing import Carried
from market.settlement.funding.rule import Carry
from sim.model import MarketModel

_KINDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(Award, Books, Bulletin, Carried, Carry, Contract, Ftr, Month, Offers, Operation),
        Conditions,
        *(Plan, Plans, Register, SftGrid, State, OpenBooks, TimeOfUse, dict, tuple, frozenset),
    )
}


def save_checkpoint(model: MarketModel, path: Path) -> None:
    iso, arrays = model.iso, dict[str, Any]()
    state = {
        "hour": model.hour,
        "operation": iso.dispatcher.operation,
        "month": iso.settlement.month,
        "carried": iso.settlement.carried,
        "bulletin": iso.bulletin,
        "strategies": [agent.strategy.model_dump_json() for agent in _with_strategies(model)],
    }
    encoded = json.dumps(_encode(state, arrays)).encode()
    with replacing(path) as file:
        np.savez(file, state=np.frombuffer(encoded, dtype=np.uint8), **arrays)


def load_checkpoint(model: MarketModel, path: Path) -> None:
    """Random state needs no saving: every draw comes from a stream named by its hour or day."""
    try:
        with np.load(path, allow_pickle=False) as arrays:
            state = _decode(json.loads(arrays["state"].tobytes()), arrays)
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
        raise InputError(
            f"{path}: this checkpoint is damaged ({error}). Delete it to start over"
        ) from None
    iso = model.iso
    model.hour = model.steps = state["hour"]
    model.running = model.hour < model.setup.hours
    iso.bulletin = state["bulletin"]
    iso.install_modules()
    iso.dispatcher.operation, iso.settlement.carried = state["operation"], state["carried"]
    iso.settlement.resume(state["month"])
    for agent, memory in zip(_with_strategies(model), state["strategies"], strict=True):
        agent.strategy = type(agent.strategy).model_validate_json(memory)


def _with_strategies(model: MarketModel) -> list[Any]:
    return [*model.participants, *(trader.twin for trader in model.virtual_traders)]


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[name := f"array{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, pd.DatetimeIndex):
        return {"times": _encode(value.to_numpy(), arrays)}
    if isinstance(value, date):
        return {"date": value.isoformat()}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list):
        if len(value) > 1 and all(isinstance(item, np.ndarray) for item in value):
            return {"rows": _encode(np.array(value), arrays)}
        return [_encode(item, arrays) for item in value]
    if isinstance(value, tuple | frozenset):
        return {"kind": type(value).__name__, "items": _encode(list(value), arrays)}
    if is_dataclass(value):
        named = {field.name: getattr(value, field.name) for field in fields(value)}
    elif isinstance(value, dict | BaseModel):
        named = dict(value)
    else:
        return value
    return {
        "kind": type(value).__name__,
        "fields": {k: _encode(v, arrays) for k, v in named.items()},
    }


def _decode(value: Any, arrays: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "times" in value:
        return pd.DatetimeIndex(_decode(value["times"], arrays))
    if "date" in value:
        return date.fromisoformat(value["date"])
    if "rows" in value:
        return list(_decode(value["rows"], arrays))
    if "items" in value:
        return _KINDS[value["kind"]](_decode(value["items"], arrays))
    return _KINDS[value["kind"]](**{k: _decode(v, arrays) for k, v in value["fields"].items()})
