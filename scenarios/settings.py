"""TOML files and `KEY=VALUE` overrides, checked against a schema with all problems at once."""

import codecs
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from market.errors import InputError
from scenarios import mistakes, versions

Settings = dict[str, Any]
Schema = TypeVar("Schema", bound=BaseModel)

MOST_BYTES = 5_000_000


def read_toml(path: Path) -> Settings:
    return versioned(_parsed(path), str(path))


def versioned(settings: Mapping[str, Any], origin: str) -> Settings:
    """The same keys. A format version among them must be one that we read."""
    return {
        key: versions.readable(value, origin) if key == versions.KEY else value
        for key, value in settings.items()
    }


def _parsed(path: Path) -> Settings:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"{path}: a settings file may have at most {MOST_BYTES:,} bytes")
        raw = path.read_bytes()
        is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
        text = text.replace("\r\n", "\n").replace("\r", "\n") + "\n"
        mistakes.require_shallow_text(text, str(path))
        mistakes.require_shallow(settings := tomllib.loads(text), str(path))
        return settings
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        hint = mistakes.toml_remedy(text, str(error))
        raise InputError(f"{path}: this is not valid TOML: {error}{hint}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: a number in it has thousands of digits") from None


def parse_overrides(assignments: Iterable[str]) -> Settings:
    """A value is read as TOML where it is that, and else as text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set {assignment}: write it as KEY=VALUE")
        mistakes.require_shallow_text(assignment, _label(key))
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except ValueError:
            overrides[key] = text
    return overrides


def require_shallow_overrides(overrides: Mapping[str, Any]) -> None:
    for key, value in overrides.items():
        mistakes.require_shallow(value, _label(key), key)


def _label(key: str) -> str:
    return f"--set {key[:40]}{'...' * (len(key) > 40)}"


def with_overrides(settings: Mapping[str, Any], overrides: Mapping[str, Any]) -> Settings:
    """Keys of `overrides` are dotted paths. A table is merged into the one that it meets."""
    require_shallow_overrides(overrides)
    merged = deepcopy(dict(settings))
    for key, value in overrides.items():
        for part in reversed(key_parts(key)):
            value = {part: value}
        _merge(merged, value)
    return merged


def key_parts(key: str) -> list[str]:
    """A part that holds a dot stands in double quotes."""
    parts = re.findall(r"""(?:^|\.)(?:"([^"]*)"(?=\.|$)|([^.]*))""", key)
    return [quoted or bare for quoted, bare in parts]


def leaves(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested tables as dotted keys."""
    for name, value in settings.items():
        key = f'"{name}"' if prefix.endswith("by_id.") and "." in name else name
        if isinstance(value, Mapping):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _merge(into: Settings, other: Mapping[str, Any]) -> None:
    for key, value in other.items():
        if isinstance(value, Mapping):
            if not isinstance(into.get(key), dict):
                into[key] = {}
            _merge(into[key], value)
        else:
            into[key] = str(value) if isinstance(value, Path) else deepcopy(value)


def validate(
    schema: type[Schema],
    settings: Mapping[str, Any],
    origin: str,
    labels: Mapping[str, str] | None = None,
) -> Schema:
    """`labels` say how messages name the keys that did not come from `origin`."""
    causes = list(mistakes.escaped_paths(settings))
    try:
        valid = schema.model_validate(settings)
        if not causes:
            return valid
    except ValidationError as error:
        for detail in error.errors():
            parts = (str(part + 1 if isinstance(part, int) else part) for part in detail["loc"])
            causes.append((".".join(parts), _cause(schema, detail, settings)))
    problems = []
    for key, cause in causes:
        given = [label for own, label in (labels or {}).items() if f"{own}.".startswith(f"{key}.")]
        place = given[-1] if given else f"{origin}, key {key}" if key else origin
        problems.append(f"{place}: {cause}")
    raise InputError(*dict.fromkeys(problems))


def without_rejected(schema: type[Schema], settings: Mapping[str, Any]) -> Schema | None:
    """What is left once each faulty key is dropped, so that checking can go on."""
    left = deepcopy(dict(settings))
    for key, _ in mistakes.escaped_paths(settings):
        _drop(left, tuple(key_parts(key)))
    while True:
        try:
            return schema.model_validate(left)
        except ValidationError as error:
            if not _drop(left, error.errors()[0]["loc"]):
                return None


def _drop(table: Any, path: tuple[int | str, ...]) -> bool:
    if not (isinstance(table, dict) and path and path[0] in table):
        return False
    if not _drop(table[path[0]], path[1:]):
        del table[path[0]]
    return True


def keys_of(schema: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in schema.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from keys_of(kind, f"{prefix}{name}.")


def _cause(schema: type[BaseModel], detail: ErrorDetails, settings: Mapping[str, Any]) -> str:
    if detail["type"].startswith("date_"):
        return mistakes.date_cause(detail["input"])
    if detail["type"] == "extra_forbidden" and str(detail["loc"][-1]).lower() in mistakes.END_KEYS:
        return mistakes.end_cause(settings.get("start"), detail["input"])
    if detail["type"] == "extra_forbidden":
        known, path, value = list(keys_of(schema)), list(map(str, detail["loc"])), detail["input"]
        while isinstance(value, dict) and len(value) == 1:
            ((name, value),) = value.items()
            path.append(name)
        key, misplaced = (
            ".".join(path),
            [other for other in known if other.endswith(f".{path[-1]}")],
        )
        nearest = misplaced or get_close_matches(key.lower(), known, n=1, cutoff=0.5)
        return "there is no such key" + (f". Did you mean {nearest[0]}?" if nearest else "")
    if detail["type"] == "missing":
        return "this key is required"
    if detail["type"] == "tuple_type":
        return f'should be a list, such as ["a", "b"], not {detail["input"]!r}'
    if detail["type"] == "model_type":
        return f"should be a table of keys, not {detail['input']!r}"
    message = detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return message if isinstance(detail["input"], dict) else f"{message}, not {detail['input']!r}"
