"""The manifest of a run or a study. An older format's upgrade belongs here."""

import json
import platform
import warnings
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

from market.errors import InputError, InputWarning
from scenarios.versions import FIRST, LATEST

_PACKAGES = ("ftrsim", "highspy", "pyomo", "mesa", "numpy", "pandas", "scipy")
_KEYS = {
    "run": {"complete", "name", "versions", "inputs_sha256", "scenario"},
    "study": {"all_tried", "name", "versions", "inputs_sha256", "arms", "replications"},
}
_SINGLE_RESULTS = ("clear", "auction", "zonal")

Manifest = dict[str, Any]


def installed_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {n: metadata.version(n) for n in _PACKAGES}


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: its lists or objects are nested too deep to read") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: should hold one JSON object")
    return content


def read_manifest(folder: Path, kind: Literal["run", "study"]) -> Manifest:
    if not (path := folder / "manifest.json").is_file():
        raise InputError(f"{folder}: this is no {kind} folder, as it has no manifest.json")
    manifest = read_json(path)
    found, version = manifest.get("kind"), manifest.get("format_version")
    if (kind, found) == ("run", "study"):
        raise InputError(f"{folder}: this is a study, which keeps no hourly tables. Name a run")
    if (kind, found) == ("study", "run"):
        raise InputError(f"{folder}: this is a run, not a study")
    if found in _SINGLE_RESULTS:
        raise InputError(
            f"{folder}: this is no {kind} folder, but what `ftrsim {found}` wrote. "
            "Its tables are CSV files, and its page is report.html"
        )
    if found != kind or version not in range(FIRST, LATEST + 1):
        raise InputError(
            f"{path}: this is no {kind} of format {FIRST} to {LATEST} "
            f"(kind {found!r}, version {version!r}). A newer ftrsim may read it"
        )
    if missing := sorted(_KEYS[kind] - manifest.keys()):
        raise InputError(f"{path}: it is damaged, and lacks {', '.join(missing)}")
    return manifest


def with_versions(manifest: Manifest, versions: Mapping[str, str], used_for: str) -> Manifest:
    """`versions` stays as the folder was begun. Any others are added, and warned of."""
    others, use = manifest.get("other_versions", []), {"used_for": used_for, "versions": versions}
    if use in others or not _changes(manifest, versions):
        return manifest
    warnings.warn(_versions_note(manifest, used_for, versions), InputWarning, stacklevel=1)
    return manifest | {"other_versions": [*others, use]}


def versions_notes(manifest: Manifest) -> list[str]:
    return [_versions_note(manifest, **use) for use in manifest.get("other_versions", [])]


def _versions_note(manifest: Manifest, used_for: str, versions: Mapping[str, str]) -> str:
    return (
        f"Other versions were used for {used_for}: {'; '.join(_changes(manifest, versions))}. "
        f"Results may differ from those of a {manifest['kind']} under one set of versions."
    )


def _changes(manifest: Manifest, versions: Mapping[str, str]) -> list[str]:
    return [
        f"{name} {versions[name]} in place of {first}"
        for name, first in manifest["versions"].items()
        if versions.get(name, first) != first
    ]


def require_same_release(folder: Path, stored: Manifest, now: Manifest) -> None:
    """Another release may give other results, and fingerprints the same inputs otherwise."""
    if (release := stored["versions"]["ftrsim"]) != now["versions"]["ftrsim"]:
        raise InputError(f"{folder}: only ftrsim {release} can resume this {stored['kind']}")
    # A copy of the source may bear the first release's number, and yet be later.
    if not stored.get("lists_contents"):
        raise InputError(
            f"{folder}: the first release of ftrsim began this {stored['kind']}, and only that "
            f"release can resume it. With this one, run {folder / 'inputs'} into a new folder"
        )
