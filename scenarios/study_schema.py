"""Every key of a study, with its default. `docs/reference/studies.md` explains them."""

from itertools import product
from math import prod
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from scenarios import versions
from scenarios.schema import Amount, Count, Section, Unsettable, Version
from scenarios.settings import Settings, leaves, with_overrides

MOST_ARMS = 100
MOST_REPLICATIONS = 100_000
ONLY_ARM = "base"
JOINT = " & "
"""Between the settings in the name of a grid's arm."""


class StudyKeys(Section):
    format_version: Version = versions.FIRST
    name: Annotated[str, Field(min_length=1)] | None = None
    base: Annotated[str | None, Unsettable] = None
    replications: Annotated[Count, Field(ge=1, le=MOST_REPLICATIONS)] = 10
    learning_months: Count = 0
    spread_over_year: bool = False
    reference: Annotated[str | None, Unsettable] = None
    confidence: Annotated[Amount, Field(ge=0.5, lt=1)] = 0.95
    tail_share: Annotated[Amount, Field(gt=0, le=1)] = 0.1
    scenario: Settings = Field(default_factory=dict)
    arms: dict[str, Settings] = Field(default_factory=dict)
    grid: Settings = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        grid = dict(leaves(self.grid))
        for key, values in grid.items():
            if not (isinstance(values, list) and values):
                raise ValueError(f"grid.{key} should be a list of values to try, not {values!r}")
            if len(set(map(_written, values))) < len(values):
                raise ValueError(f"grid.{key} has a value twice")
        if any(versions.KEY in keys for keys in (self.scenario, grid, *self.arms.values())):
            raise ValueError(f"a study has one {versions.KEY} for all arms: state it at the top")
        for name in self.arms:
            if not (name[:1].isalnum() and name.isprintable() and name == name.strip()):
                raise ValueError(
                    f"the arm {name!r} needs a name that starts with a letter or digit"
                )
        if (count := max(len(self.arms), 1) * prod(map(len, grid.values()))) > MOST_ARMS:
            raise ValueError(f"this makes {count:,} arms, and a study may have {MOST_ARMS}")
        return self

    def settings_with(self, changes: Settings) -> Settings:
        """An arm's whole scenario, in the study's format."""
        return with_overrides(self.scenario, changes) | {versions.KEY: self.format_version}

    def changes_by_arm(self) -> dict[str, Settings]:
        """What each arm sets. With both arms and a grid, each arm is run at each point."""
        grid, changes = dict(leaves(self.grid)), {}
        endings = [key.rpartition(".")[2] for key in grid]
        short = endings if len(set(endings)) == len(grid) else list(grid)
        for name, own in (self.arms or {"": {}}).items():
            for values in product(*grid.values()):
                point = dict(zip(grid, values, strict=True))
                parts = map("{}={}".format, short, map(_written, values))
                label = JOINT.join(filter(None, [name, *parts])) or ONLY_ARM
                changes[label] = with_overrides(with_overrides({}, own), point)
        return changes


def _written(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) or value is None else str(value)
