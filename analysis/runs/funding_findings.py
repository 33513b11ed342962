"""What FTRs were owed, why rent differed from that, and who bore the difference."""

from collections.abc import Iterator

from analysis.runs.folder import Run
from analysis.runs.ftr_money import (
    UNSWITCHED,
    balancing,
    constraint_surpluses,
    fund_bears_balancing,
    has_day_ahead,
    limit_in_words,
    market_rent,
    paid_rights,
    surplus_parts,
)
from analysis.wording import counted, is_worth_telling, listed, money, percent, signed, words
from market.cents import HALF_CENT
from market.settlement.closing import BALANCING

FAIR_PRICES = 0.8, 1.25
"""Dollars paid for each dollar paid out, beyond which the price level calls for a remark."""

_CAUSES = {
    "outage": "line outages",
    "devices": "devices",
    "switching": "switching",
    BALANCING: "balancing congestion",
}
_OF_LOAD = {
    "auction_refund": "through the sale of rights",
    "surplus_refund": "of surplus rent",
    "side_payment": "towards the shortfall",
}


def has_funding(run: Run) -> bool:
    """Whether any right was owed anything, or owed anything itself."""
    return bool(run.table("ftrs")["target"].abs().sum() >= HALF_CENT)


def owed_and_rent(run: Run) -> Iterator[str]:
    summary, months = run.summary, run.table("months")
    if not has_funding(run):
        none = "No FTRs were held" if run.table("ftrs").empty else "No FTR was owed anything"
        yield f"{none}. {_rent(run)}"
        return
    target, shortfall = summary["ftr_target"], summary["shortfall"]
    yield (
        f"FTRs were owed a net target of {money(target)}. "
        if target >= 0
        else f"FTR holders owed the ISO {money(-target)} more than it owed them. "
    ) + _rent(run)
    left = (months["rent_for_ftrs"] - months["ftr_target"]).clip(lower=0).sum()
    if shortfall < HALF_CENT:
        over = f"with a surplus of {money(left)}" if left >= HALF_CENT else "with nothing over"
        lapses = counted(int(summary["underfunded_hours"]), "hour")
        made_up = f" Rent fell short in {lapses}, and the rest of the month made that up."
        yield f"So FTRs were fully funded, {over}." + made_up * bool(summary["underfunded_hours"])
    elif left < HALF_CENT:
        yield f"That is a shortfall of {money(shortfall)}."
    else:
        short = int((months["shortfall"] >= HALF_CENT).sum())
        yield (
            f"Each month is settled on its own. There was a shortfall of {money(shortfall)} in "
            f"{short} of the {len(months)} months, and a surplus of {money(left)} in the rest."
        )


def _rent(run: Run) -> str:
    hours = run.table("hours")
    rent, name = market_rent(hours).sum(), "Congestion rent"
    services = hours["congestion_rent"].sum() - rent
    if has_day_ahead(run):
        name, services = "Day-ahead congestion rent", hours["day_ahead_rent"].sum() - rent
    after = f", after {money(services)} paid for transmission services"
    text = f"{name} was {money(rent)}{after * bool(services >= HALF_CENT)}."
    if fund_bears_balancing(run) and abs(change := balancing(hours).sum()) >= HALF_CENT:
        effect = signed(change, "added", "took")
        text += f" Balancing congestion {effect}, which leaves {money(rent + change)} for FTRs."
    return text


def why_they_differ(run: Run) -> Iterator[str]:
    if not has_funding(run):
        return
    parts = surplus_parts(run)
    first, start = next(iter(parts.items()))
    effects = [
        f"{name} {signed(parts[cause], 'added', 'took')}"
        for cause, name in _CAUSES.items()
        if abs(parts.get(cause, 0.0)) >= HALF_CENT
    ]
    if not effects and abs(start) < HALF_CENT:
        return
    yield _start(run, start, is_split=first != UNSWITCHED)
    if effects:
        end = sum(parts.values())
        rest = signed(end, "a surplus of", "a shortfall of") if abs(end) >= HALF_CENT else "nothing"
        in_all = " over all months" * (len(run.table("months")) > 1)
        yield f"From there, {listed(effects)}. That leaves {rest}{in_all}."
    if run.has_table("auction_grid") and abs(parts.get("outage", 0.0)) >= HALF_CENT:
        yield from _known_outages(run)
    yield from _how_switching_acted(run, parts)
    yield from _most_short(run)


def _known_outages(run: Run) -> Iterator[str]:
    if count := run.table("auction_grid").query("status != 'kept'")["line"].nunique():
        yield (
            f"The auction had left out or derated {counted(count, 'line')}. The figure for outages "
            "is of what it had not allowed for, which includes hours with such a line back in."
        )


def _start(run: Run, surplus: float, is_split: bool) -> str:
    scenario = run.setup.scenario
    grid = "the whole grid" if scenario.ftr.portfolio else "the grid that the auction sold"
    has_devices = bool(run.setup.case.devices) and not scenario.market.is_zonal
    where = f"On {grid}, without {'devices or ' * has_devices}switching,"
    start = f"{where if is_split else 'Without switching,'} rent would have"
    if abs(surplus) < HALF_CENT:
        return f"{start} just met the target."
    if surplus > 0:
        unsold = ", as the rights leave some capacity free" * is_split
        return f"{start} exceeded the target by {money(surplus)}{unsold}."
    if scenario.market.is_zonal:
        reason = ", as what may cross the zones' borders changes by the hour"
    elif any("fails the SFT" in note for note in run.manifest.get("notes", ())):
        reason = ", as the rights do not fit it"
    elif scenario.market.corrective_minutes:
        reason = ", as the SFT does not test corrective security"
    else:
        reason = ""
    return f"{start} fallen short by {money(-surplus)}{reason * is_split}."


def _how_switching_acted(run: Run, parts: dict[str, float]) -> Iterator[str]:
    hours, static = run.table("hours"), run.table("hours", benchmark=True)
    if abs(parts["switching"]) >= HALF_CENT:
        rent, target = (
            signed(change, f"raised {name} by", f"lowered {name} by")
            if abs(change) >= HALF_CENT
            else f"left {name} alone"
            for name, change in (
                ("rent", (market_rent(hours) - market_rent(static)).sum()),
                ("the target", (hours["ftr_target"] - static["ftr_target"]).sum()),
            )
        )
        prices = "day-ahead prices" if has_day_ahead(run) else "prices"
        yield f"Switching moves {prices} as well as flows: it {rent}, and {target}."
    if (
        BALANCING in parts
        and abs(more := (balancing(hours) - balancing(static)).sum()) >= HALF_CENT
    ):
        yield (
            f"Through balancing congestion, switching {signed(more, 'added', 'took')}. "
            f"Over both markets, it {signed(more + parts['switching'], 'added', 'took')}."
        )


def _most_short(run: Run) -> Iterator[str]:
    if run.summary["shortfall"] < HALF_CENT:
        return
    limits = constraint_surpluses(run)
    for worst in limits[limits["surplus"] <= -HALF_CENT].head(1).to_dict("records"):
        start, end, state = limit_in_words(run, worst["constraint"], worst["line"])
        lost = state.removeprefix("after ")
        after = f" after the loss of {lost}" * (lost != state)
        yield (
            f"The constraint most short, by {money(-worst['surplus'])}, was line {worst['line']} "
            f"from {start} to {end}{after}. While it bound, the rights would have put "
            f"{worst['rights_mw']:,.1f} MW on a limit of {worst['limit_mw']:,.1f} MW."
        )


def who_bore_it(run: Run) -> Iterator[str]:
    summary, rule = run.summary, run.manifest["scenario"]["ftr"]["funding"]
    paying = run.table("who_pays")
    borne = paying[paying["rule"] == rule].groupby("role")["shortfall_borne"].sum()
    bearers = [
        f"{words(str(role))}s bore {money(amount)}"
        for role, amount in borne.sort_values(ascending=False).items()
        if is_worth_telling(amount, borne.sum())
    ]
    if summary["shortfall"] >= HALF_CENT:
        if is_worth_telling(met := summary["shortfall"] - borne.sum(), summary["shortfall"]):
            bearers.append(f"other months' surplus met {money(met)}")
        yield f"Under the rule {rule}, {listed(bearers)}."
    else:
        yet = f" Yet under the rule {rule}, {listed(bearers)}." * bool(bearers)
        yield f"There was no shortfall for anyone to pay.{yet}"
    beyond = borne.sum() - summary["shortfall"]
    if rule == "derate_by_constraint" and is_worth_telling(beyond, borne.sum()):
        yield "That rule cuts more than rent lacks, as no constraint's surplus funds another."
    if has_funding(run):
        yield from _cut(run)
    yield from _holders_net(run)
    yield from _loads_net(run)
    if summary["carried_balance"] >= HALF_CENT:
        yield f"The ISO still carries a surplus of {money(summary['carried_balance'])}."


def _cut(run: Run) -> Iterator[str]:
    """The payout ratio is not of the net target, so it never stands without its own base."""
    summary, owed = run.summary, run.table("months")["positive_target"].sum()
    if (cut := summary["ftr_target"] - summary["ftr_paid"]) < HALF_CENT:
        if summary["shortfall"] >= HALF_CENT:
            yield "FTRs were paid in full."
        return
    paid = f"were paid {percent(summary['payout_ratio'])}"
    if (paid_in := owed - summary["ftr_target"]) < HALF_CENT:
        yield f"So FTRs {paid} of their target."
        return
    kind = "holders" if run.setup.scenario.ftr.netting else "rights"
    yield (
        f"Some {kind} had negative targets, and paid in {money(paid_in)}. The cut of {money(cut)} "
        f"fell on the others, which were owed {money(owed)} and {paid} of that."
    )


def _holders_net(run: Run) -> Iterator[str]:
    if abs(cost := run.summary["auction_revenue"]) < HALF_CENT:
        return
    granted = paid_rights(run).query("origin == 'pfc'")["paid"].sum()
    paid, is_auctioned = run.summary["ftr_paid"] - granted, not run.setup.scenario.ftr.portfolio
    net = f"{signed(paid - cost, 'gained', 'lost')} net"
    is_far_off = min(cost, paid) > 0 and not FAIR_PRICES[0] <= cost / paid <= FAIR_PRICES[1]
    yield (
        f"Holders {signed(cost, 'paid', 'were paid')}{' at auction' * is_auctioned} for rights "
        f"that {signed(paid, 'paid out', 'charged them')}, so they "
        f"{net if abs(paid - cost) >= HALF_CENT else 'broke even'}."
        + " Bids rest on a forecast, from which one run can differ widely."
        * bool(is_auctioned and is_far_off)
    )
    if abs(granted) >= HALF_CENT:
        yield f"PFC owners' rights are free, and {signed(granted, 'paid out', 'charged them')}."


def _loads_net(run: Run) -> Iterator[str]:
    ledger, agents = run.table("ledger"), run.table("agents")
    loads = agents.loc[agents["role"] == "load", "agent"]
    sign = ledger["payee"].isin(loads).astype(int) - ledger["payer"].isin(loads).astype(int)
    by_item = (sign * ledger["amount"]).groupby(ledger["item"]).sum()
    amounts = {item: by_item[item] for item in _OF_LOAD if abs(by_item.get(item, 0)) >= HALF_CENT}
    if not amounts.keys() - {"side_payment"}:  # That one has been told.
        return
    told = [
        f"{verb} {listed(own)}"
        for verb, side in (("received", 1), ("paid", -1))
        if (own := [f"{money(abs(a))} {_OF_LOAD[i]}" for i, a in amounts.items() if side * a > 0])
    ]
    net = f" In all it {signed(sum(amounts.values()), 'received', 'paid')}." * (len(amounts) > 1)
    yield f"Load {', and '.join(told)}.{net}"
