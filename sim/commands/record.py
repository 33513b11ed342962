"""What the folder of a `clear`, an `auction` or a `zonal` keeps of its inputs and versions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.runs.files import write_json
from analysis.runs.manifest import installed_versions
from analysis.runs.writer import fingerprint
from market.case import Case, Ftr
from market.ftr.auction import FtrBid
from scenarios import versions
from scenarios.export import write_inputs
from scenarios.named_files import with_files_renamed
from scenarios.schema import Scenario
from scenarios.settings import leaves, read_toml, validate, with_overrides
from scenarios.setup import Setup
from sim.commands.flags import GAP, Command

INPUTS = "RUN/inputs"
"""As a page's command names them."""


@dataclass(frozen=True, eq=False)
class Record:
    """`case` is as the scenario's keys have changed it, and `times` are the hours that were used.

    `typed` is the command as it was given. `flags` give the same result from the stored inputs.
    """

    command: Command
    scenario: Scenario
    case: Case
    typed: str
    flags: Mapping[str, Any]
    times: Iterable[pd.Timestamp] = ()
    rights: tuple[Ftr, ...] = ()
    bids: tuple[FtrBid, ...] = ()

    def write(self, folder: Path, notes: Sequence[str]) -> str:
        """Write `inputs` and `manifest.json`. Returns the commands for the page."""
        setup = self._setup()
        write_inputs(setup, folder / "inputs")
        again = self.command.line(f"{INPUTS}/case", self.flags, self._settings(folder / "inputs"))
        manifest = {
            versions.KEY: self.scenario.format_version,
            "kind": self.command.name,
            "name": self.case.name,
            "solver": self.scenario.solver.name,
            "versions": installed_versions(),
            "inputs_sha256": sha256((fingerprint(setup) + again).encode()).hexdigest(),
            "command": self.typed,
            "command_from_inputs": again,
            "scenario": self.scenario.model_dump(mode="json"),
            "notes": list(notes),
        }
        write_json(folder / "manifest.json", manifest)
        comment = "# Or from the stored inputs, where RUN is the folder that holds this page:"
        return "\n".join([self.typed, comment, again])

    def _setup(self) -> Setup:
        case, keys, hours = self.case, dict[str, Any](), 1
        times = pd.DatetimeIndex(list(self.times))
        if case.profiles is not None:
            times = times if len(times) else pd.DatetimeIndex(case.profiles.index)
            case = replace(case, profiles=case.profiles[times.min() : times.max()])
        if case.profiles is not None or case.fuel_index is not None:
            keys["start"] = times.min().date()
            hours = 24 * ((times.max().date() - keys["start"]).days + 1)
        if (index := case.fuel_index) is not None:
            # It is stored from midnight, and may have begun later in the day.
            midnight = pd.DatetimeIndex([keys["start"]])
            case = replace(case, fuel_index=index.reindex(index.index.union(midnight)).bfill())
        # What was made in Python has no file's name, which is what has a table written.
        made = {"ftr.hubs": case.hubs, "outages.planned": case.outages, "ftr.bids": self.bids}
        keys |= {key: "stored" for key, records in made.items() if records}
        settings = with_overrides(self.scenario.model_dump(), keys)
        scenario = validate(Scenario, settings, self.command.name)
        return Setup(scenario, case, self.rights or None, hours, bids=self.bids)

    def _settings(self, inputs: Path) -> dict[str, Any]:
        """The stored keys that neither a flag nor a default gives."""
        stored = with_files_renamed(
            read_toml(inputs / "scenario.toml"), lambda _, name: f"{INPUTS}/{name}"
        )
        defaults = Scenario(case="-", format_version=versions.LATEST)
        plain = dict(leaves(defaults.model_dump(mode="json")))
        return {
            key: value
            for key, value in leaves(stored)
            if self.command.takes(key) and (value != plain.get(key) or self._is_a_gap(key))
        }

    def _is_a_gap(self, key: str) -> bool:
        """A command's default for one is not a scenario's."""
        return self.command.flags.get(key) == GAP
