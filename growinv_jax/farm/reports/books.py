"""What a report says of the farm: its flags, where its money goes, and its stock over a cycle."""

import pandas as pd
from matplotlib.axes import Axes

from growinv_jax.farm import columns
from growinv_jax.farm.reports import plan_checks
from growinv_jax.reporting.figures import style
from growinv_jax.reporting.figures.rankings import bar_axes
from growinv_jax.reporting.pages.html import Section, picture
from growinv_jax.reporting.text.numbers import percent, share
from growinv_jax.reporting.text.voice import Row, Voice, Wording


def _books(row: Row, voice: Voice) -> list[Section]:
    """A model that is not built on the farm has none."""
    if not row.keys() >= {*columns.COSTS, *columns.TIMING}:
        return []
    costs = _parts(row, [*(n for n in columns.COSTS if n.startswith("cost_")), "cost_other"])
    emissions = _parts(row, [name for name in columns.COSTS if name.startswith("emissions_")])
    money = _breakdown("Where the money goes", costs, "cost", "revenue", voice)
    revenue, total = (voice.amount("revenue", each) for each in (row["revenue"], costs.sum()))
    money.findings.append(f"It takes {revenue} and spends {total}.{_largest(costs, 'cost')}")
    gases = _breakdown("Where the emissions come from", emissions, "emissions", "emissions", voice)
    if len(emissions):
        total = voice.amount("emissions", row["emissions"])
        gases.findings.append(f"It emits {total}.{_largest(emissions, 'source')}")
    caption = (
        "The good meat for sale after each slaughter, and under the line the demand that waits."
    )
    cycle = Section("Stock over one cycle", pictures=[picture(_stock(row, voice), caption)])
    cycle.findings.append(_rhythm(row, voice))
    return [cycle, money, gases]


def _parts(row: Row, names: list[str]) -> pd.Series:
    """Those that are more than rounding, largest first, by their last word."""
    parts = pd.Series({name.partition("_")[2]: row.get(name, 0.0) for name in names})
    return parts[parts.abs() > 1e-9 * parts.abs().sum()].sort_values(ascending=False)


def _largest(parts: pd.Series, kind: str) -> str:
    if parts.empty or (parts < 0).any():
        return ""
    if len(parts) == 1:
        return f" The only {kind} is {parts.index[0]}."
    return f" The largest {kind} is {parts.index[0]}, at {percent(parts.iloc[0] / parts.sum())}."


def _breakdown(title: str, parts: pd.Series, name: str, unit_of: str, voice: Voice) -> Section:
    if parts.empty:
        return Section("")
    label = voice.legend.adding({name: voice.legend.units[unit_of]}).label(name)
    names = [*map(voice.name, parts.index)]
    table = pd.DataFrame({"source": [*names, voice.name("total")], label: [*parts, parts.sum()]})
    if (parts > 0).all():
        table["share"] = [share(each, parts.sum()) for each in table[label]]
    if len(parts) == 1:
        return Section(title, tables=[table[:1]])
    ax, places = bar_axes(names, None)
    ax.barh(places, parts, 0.7, color=style.SKY)
    drawn = picture(style.label(ax, label, ""), f"The {name} by source.")
    return Section(title, tables=[table], pictures=[drawn])


def _rhythm(row: Row, voice: Voice) -> str:
    def span(column: str) -> str:
        is_brief = voice.legend.declared.time in ("year", "years") and row[column] < 1
        if is_brief:
            days = Voice(voice.legend.adding({column: "days"}), voice.digits)
            return days.amount(column, 365.25 * row[column])
        return voice.amount(column, row[column])

    text = f"It orders every {span('cycle_time')}"
    if row["growth_time"] > 0:
        text += f", and the animals grow for {span('growth_time')}"
    waits = row["shortage_time"] / row["cycle_time"]
    return f"{text}. Demand waits for {percent(waits)} of the time." if waits > 1e-9 else f"{text}."


def _stock(row: Row, voice: Voice) -> Axes:
    ax, lasts = style.axes(None), row["inspection_time"] + row["depletion_time"]
    times = [0, lasts, row["cycle_time"]]
    levels = [row["demand"] * lasts, 0, -row["backorder_quantity"]]
    ax.fill_between(times[:2], levels[:2], color=style.SKY, alpha=0.6, lw=0, label="in stock")
    if row["backorder_quantity"] > 0:
        ax.fill_between(times[1:], levels[1:], color=style.ORANGE, alpha=0.6, lw=0, label="waiting")
    ax.plot(times, levels, color=style.BLUE)
    ax.axhline(0, color=style.INK, linewidth=0.6)
    style.number_ticks(ax.xaxis)
    style.number_ticks(ax.yaxis)
    style.legend(ax)
    legend = voice.legend.adding({"time": "time", "stock": "weight"})
    return style.label(ax, legend.label("time"), legend.label("stock"))


FARM_WORDING = Wording(
    flags=columns.FLAGS,
    shut_down="no price pays",
    trade_off="emissions",
    totals=("demand", "emissions"),
    member=lambda names: "farm" if {"demand", "emissions"} <= {*names} else "scenario",
    books=_books,
    checks_title="As a grower would check it",
    checks=plan_checks.checks,
    obstacles=plan_checks.obstacles,
    is_finding=plan_checks.is_finding,
)
