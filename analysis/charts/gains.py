"""Who won and who lost from switching."""

import pandas as pd
from matplotlib.axes import Axes

from analysis.charts.bars import (
    ROLES,
    money_scale,
    name_rows,
    role_legend,
    role_names,
    steps_to_total,
    waterfall,
    write_amount,
)
from analysis.charts.theme import (
    INK,
    PALE,
    ROLE_COLOURS,
    label,
    money_label,
    say_instead,
    themed,
)
from analysis.runs.folder import Run
from analysis.runs.gain_findings import winners_and_losers
from analysis.wording import counted
from market.cents import HALF_CENT

AGENTS_EACH_WAY = 10
_NOBODY = "Nobody won or lost: every profit is that of the benchmark without switching."
_GAIN = r"Gain from switching (\$)"


def gains_by_agent_data(run: Run) -> pd.DataFrame:
    """Each agent that won or lost, with its `gain` over the run, the greatest first."""
    return winners_and_losers(run)


def gains_by_agent(run: Run, ax: Axes | None = None) -> Axes:
    """The ten biggest winners and the ten biggest losers."""
    gains = gains_by_agent_data(run)
    with themed(ax, (7.5, 5.0)) as ax:
        if gains.empty:
            return say_instead(ax, _NOBODY)
        return biggest_each_way(ax, gains, "agent", _GAIN)


def biggest_each_way(ax: Axes, gains: pd.DataFrame, who: str, title: str) -> Axes:
    """`gains` has the columns `who`, `role` and `gain`, with the greatest gain first."""
    winners = gains[gains["gain"] > 0].head(AGENTS_EACH_WAY)
    shown = pd.concat([winners, gains[gains["gain"] < 0].tail(AGENTS_EACH_WAY)])
    ax.barh(range(len(shown)), shown["gain"], 0.75, color=shown["role"].map(ROLE_COLOURS))
    for row, gain in enumerate(shown["gain"]):
        write_amount(ax, row, gain, gain)
    name_rows(ax, [label(name) for name in shown[who]])
    money_scale(ax, shown["gain"], title)
    if len(rest := gains.drop(shown.index)):
        others = f"{counted(len(rest), f'other {who}')}, net {money_label(rest['gain'].sum())}"
        ax.set_xlabel(f"{title}\nNot shown: {others}")
    role_legend(ax, shown["role"])
    return ax


def gains_by_role_data(run: Run) -> pd.DataFrame:
    """By role: how many won and lost, what they `won` and `lost`, and the net `gain`."""
    gains = gains_by_agent_data(run)
    gain = gains["gain"]
    parts = {"winners": gain > 0, "losers": gain < 0, "won": gain.clip(lower=0)}
    sums = pd.DataFrame(parts | {"lost": gain.clip(upper=0), "gain": gain}).groupby(gains["role"])
    roles = [role for role in ROLES if role in set(gains["role"])]
    return sums.sum().reindex(roles).reset_index()


def gains_by_role(run: Run, ax: Axes | None = None) -> Axes:
    """What the winners of each role won, and what its losers lost."""
    roles = gains_by_role_data(run)
    with themed(ax) as ax:
        if roles.empty:
            return say_instead(ax, _NOBODY)
        rows, colours = range(len(roles)), roles["role"].map(ROLE_COLOURS)
        for side in ("won", "lost"):
            ax.barh(rows, roles[side], 0.6, color=colours)
            for row, amount in enumerate(roles[side]):
                if amount:
                    write_amount(ax, row, amount, amount)
        facts = zip(
            role_names(roles["role"]), roles["winners"], roles["losers"], roles["gain"], strict=True
        )
        name_rows(
            ax,
            [
                f"{name}: net {money_label(net)}\n{up} won, {down} lost"
                for name, up, down, net in facts
            ],
        )
        money_scale(ax, [*roles["won"], *roles["lost"]], r"Losers' losses and winners' gains (\$)")
        return ax


def saving_waterfall_data(run: Run) -> pd.DataFrame:
    """The steps, then the saving that they add up to, each with its `start` and `end`."""
    roles, summary = gains_by_role_data(run), run.summary
    steps = dict(zip(roles["role"], roles["gain"], strict=True))
    if (
        abs(carried := summary["carried_balance"] - summary["benchmark_carried_balance"])
        >= HALF_CENT
    ):
        steps["iso"] = carried
    table = steps_to_total(steps, "saving", summary["saving"])
    return table if steps else table.iloc[:0]


def saving_waterfall(run: Run, ax: Axes | None = None) -> Axes:
    """The roles' net gains, and beneath them the saving in true cost that they make up."""
    steps = saving_waterfall_data(run)
    with themed(ax) as ax:
        if steps.empty:
            return say_instead(ax, _NOBODY)
        parts = steps["step"].iloc[:-1]
        waterfall(ax, steps, [*parts.map(ROLE_COLOURS).fillna(PALE), INK])
        names = ["ISO's carried balance" if p == "iso" else role_names([p])[0] for p in parts]
        name_rows(ax, [*names, "Saving in production cost"])
        has_loss = (steps["amount"] < 0).any()
        money_scale(ax, steps["end"], _GAIN + "; a hatched bar is a loss" * bool(has_loss))
        return ax
