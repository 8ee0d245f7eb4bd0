"""The sections of a report on a short table: each row's plan and what limits it, and the totals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from growinv_jax.modelling.status import SOLVED
from growinv_jax.reporting.figures import style
from growinv_jax.reporting.figures.rankings import bar_axes
from growinv_jax.reporting.pages.html import Section, picture
from growinv_jax.reporting.pages.members import Members
from growinv_jax.reporting.text.voice import Row, listed, percent, sentence

_MOST_LIMITS = 6
_MOST_BARS = 30
_MOST_DECISIONS = 6
_MOST_REASONS = 4


def sections(members: Members) -> list[Section]:
    """Their ``findings`` begin with what cannot be run."""
    first = _best_plans(members) if members.current is None else _gains(members)
    first.findings[:0] = _obstacles(members)
    first.findings += [*_exceptions(members), *_limits(members)]
    return [first, _plans_compared(members), _checked(members)]


def _best_plans(members: Members) -> Section:
    best, legend, name = members.best, members.voice.legend, members.objective
    added = [name, *(each for each in members.wording.totals if each in best and best[each].any())]
    names = [name, *members.decisions[:_MOST_DECISIONS], *added[1:]]
    columns = {legend.label(each): best[each] for each in names}
    totals = {legend.label(each): best[each].sum(min_count=1) for each in added}
    table = members.table(columns | {"What limits it": _remarks(members)}, totals)
    values = best[name].dropna()
    section = Section(f"The best plan for each {members.noun}", tables=[table])
    if values.empty:
        return section
    whose = members.counted(len(values))
    section.findings.append(
        f"With the best plans, the total {members.voice.words(name)} of {whose} is "
        f"{members.amount(values.sum())}."
    )
    if values.min() < values.max():
        top, bottom = (values.index[values == end] for end in (values.max(), values.min()))
        section.findings.append(
            f"The {members.voice.words(name)} is highest for {members.named(top)}, at "
            f"{members.amount(values.max())}, and "
            f"lowest for {members.named(bottom)}, at {members.amount(values.min())}."
        )
    section.pictures += _drawn(members, {"best plan": best[name]})
    return section


def _gains(members: Members) -> Section:
    assert members.current is not None
    name, voice = members.objective, members.voice
    now, best = members.current[name], members.best[name]
    gain = (best - now) * (1 if name == "profit" else -1)
    gain = gain.mask(gain.abs() < 1e-9 * best.abs(), 0.0)
    both, unit = gain.notna(), voice.legend.unit(name)
    titles = [
        f"{title}{f' ({unit})' * bool(unit)}"
        for title in (f"Current {voice.words(name)}", f"Best {voice.words(name)}", "Gain")
    ]
    columns = dict(zip(titles, (now, best, gain), strict=True))
    totals = {title: column.sum(min_count=1) for title, column in columns.items()}
    table = members.table({**columns, "What limits the best plan": _remarks(members)}, totals)
    section = Section(f"What each {members.noun} gains", tables=[table])
    section.pictures += _drawn(members, {"current plan": now, "best plan": best})
    if both.any():
        before, more = now[both].sum(), gain.sum()
        part = f", or {percent(abs(more / before))}" if before > 0 else ""
        whose = members.counted(both.sum())
        plans = (
            f"For {whose}, the best plans take the total"
            if len(now) > 1
            else "The best plan takes the"
        )
        section.findings.append(
            f"{plans} {voice.words(name)} from {members.amount(before)} to "
            f"{members.amount(best[both].sum())}: a {'gain' if more >= 0 else 'loss'} of "
            f"{members.amount(abs(more))}{part}."
            if gain.any()
            else f"For {whose}, the current plan is already the best."
        )
    if both.sum() > 1 and gain.max() > 0:
        most = members.named(gain.index[gain == gain.max()])
        section.findings.append(f"The gain is largest for {most}, at {members.amount(gain.max())}.")
    if len(worse := gain.index[gain < 0]):
        section.findings.append(
            f"For {members.named(worse)}, the current plan looks better than the best only because "
            "it breaks a limit."
        )
    if len(absent := now.index[_has_no_plan(members) & best.notna()]):
        section.findings.append(
            f"No current plan is given for {members.named(absent)}. The total of the best plans, "
            f"for {members.counted(best.count())}, is {members.amount(best.sum())}."
        )
    return section


def _has_no_plan(members: Members) -> pd.Series:
    """Where the cells of the current plan were left empty."""
    assert members.current is not None
    cells = members.current[list(members.decisions)].apply(pd.to_numeric, errors="coerce")
    is_empty = (
        members.current["reason"].astype(object).fillna("").str.contains(r" is empty|: empty\)")
    )
    return is_empty & (cells.isna() | (cells == 0)).all(axis=1)


def _plans_compared(members: Members) -> Section:
    if members.current is None:
        return Section("")
    legend, columns = members.voice.legend, dict[str, Any]()
    for name in members.decisions[:_MOST_DECISIONS]:
        now = pd.to_numeric(members.current[name], errors="coerce").mask(_has_no_plan(members))
        columns |= {
            legend.label(name, "current"): now,
            legend.label(name, "best"): members.best[name],
        }
    return Section("Each current plan beside the best", tables=[members.table(columns)])


def _checked(members: Members) -> Section:
    """The plans in the terms in which their owners would check them."""
    frames = {"best": members.best, "current": members.current}
    section = Section(members.wording.checks_title)
    for kind, frame in ((k, each) for k, each in frames.items() if each is not None):
        found = pd.DataFrame(
            [members.wording.checks(row, members.voice) for row in members.rows(frame)]
        )
        if not found.empty:
            table = members.table({str(title): column for title, column in found.items()})
            first = {table.columns[0]: f"{kind.capitalize()} plan of"}
            section.tables = [*section.tables, table.rename(columns=first)]
    return section


def _obstacles(members: Members) -> list[str]:
    """One sentence for each row that has any; for many rows, one for each kind of obstacle."""
    frames = {"current": members.current, "best": members.best}
    sentences = []
    for kind, frame in ((k, each) for k, each in frames.items() if each is not None):
        absent = _has_no_plan(members) if kind == "current" else [False] * len(frame)
        causes: dict[str, dict[int, str]] = {}
        for i, row in enumerate(members.rows(frame)):
            found = dict(members.wording.obstacles(row, members.voice))
            is_refused = row["status"] != "feasible" and members.best["status"][i] in SOLVED
            is_told = any(cause in str(row["reason"]) for cause in found)
            if kind == "current" and is_refused and not (absent[i] or is_told):
                found[row["reason"]] = f"is {row['status']}, since {row['reason']}"
            for cause, text in found.items():
                causes.setdefault(cause, {})[i] = text
        for texts in causes.values():
            (first, text), *others = texts.items()
            whose = f"The {kind} plan{'s' * bool(others)}"
            whose += f" of {members.named(texts)}" * (len(frame) > 1)
            which = f"That of {members.named([first])}" if others else "It"
            stand = "they stand" if others else "it stands"
            sentences.append(f"{whose} cannot be run as {stand}. {which} {text}.")
    return sentences


def _exceptions(members: Members) -> list[str]:
    best, sentences = members.best, []
    if len(shut := best.index[best["status"] == "shut_down"]):
        sentences.append(
            f"For {members.named(shut)}, {members.wording.shut_down}, so "
            f"{'their' if len(shut) > 1 else 'its'} best plan is to sell nothing."
        )
    if members.objective == "profit" and len(losing := best.index[best["profit"] < 0]):
        sentences.append(f"Even the best plan loses money for {members.named(losing)}.")
    unsolved = best[~best["status"].isin(SOLVED)]
    reasons = unsolved.groupby(unsolved["reason"].astype(str), sort=False).groups
    sentences += [
        f"There is no answer for {members.named(rows)}, which the totals leave out: {reason}."
        for reason, rows in list(reasons.items())[:_MOST_REASONS]
    ]
    if len(reasons) > _MOST_REASONS:
        sentences.append(f"In all, {members.counted(len(unsolved))} have no answer.")
    return sentences


def _limits(members: Members) -> list[str]:
    having: dict[str, list[int]] = {}
    for i, row in enumerate(members.rows(members.best)):
        for flag in members.wording.binding(row, members.flags):
            having.setdefault(flag, []).append(i)
    return [
        f"For {members.named(rows)}, {members.wording.of_flag(flag, members.voice.legend)}."
        for flag, rows in sorted(having.items(), key=lambda each: -len(each[1]))[:_MOST_LIMITS]
    ]


def _remarks(members: Members) -> list[str]:
    def remark(row: Row) -> str:
        if row["status"] == "shut_down":
            return sentence(f"{members.wording.shut_down}: it sells nothing")
        if row["status"] != "optimal":
            return sentence(f"{row['status'].replace('_', ' ')}: {row['reason']}")
        words = [
            members.voice.words(flag.removesuffix("_binds")).replace("_at_bound", " at bound")
            for flag in members.wording.binding(row, members.flags)
        ]
        return ", ".join(words)

    return [remark(row) for row in members.rows(members.best)]


def _drawn(members: Members, series: Mapping[str, pd.Series]) -> list[Any]:
    values = series["best plan"].dropna().sort_values(ascending=members.objective == "cost")
    if not 1 < len(values) <= _MOST_BARS:
        return []
    what = members.voice.words(members.objective)
    ax = _bars(members, {label: each[values.index] for label, each in series.items()})
    return [picture(ax, f"The {what} of each {members.noun}, with its {listed(series)}.")]


def _bars(members: Members, series: Mapping[str, pd.Series]) -> Axes:
    order, height = series["best plan"].index, 0.76 / len(series)
    ax, places = bar_axes([members.names[i] for i in order], None, 0.2 + 0.1 * len(series))
    colours = [style.ORANGE, style.SKY][-len(series) :]
    for i, ((label, values), colour) in enumerate(zip(series.items(), colours, strict=True)):
        offset = (i - (len(series) - 1) / 2) * height
        ax.barh(places + offset, np.asarray(values, float), height, color=colour, label=label)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    if len(series) > 1:
        style.legend(ax)
    return style.label(ax, members.voice.legend.label(members.objective), "")
