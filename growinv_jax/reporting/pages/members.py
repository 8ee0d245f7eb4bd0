"""The report on a short table's rows, by name: each one's plan, what limits it, and the totals."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from growinv_jax.modelling.status import SOLVED
from growinv_jax.reporting.figures import style
from growinv_jax.reporting.figures.rankings import bar_axes
from growinv_jax.reporting.pages.html import Picture, Section, picture
from growinv_jax.reporting.text.numbers import in_full, percent, shown
from growinv_jax.reporting.text.voice import Row, Voice, Wording, listed, sentence

_MOST_LISTED = 6  # names in one sentence
_TOTAL = "Total"
_MOST_LIMITS = 6
_MOST_BARS = 30
_MOST_DECISIONS = 6
_MOST_REASONS = 4


def names_in(labels: pd.DataFrame) -> list[str]:
    """A name for each row, from the label that tells most apart, with words before numbers."""
    texts = [
        [in_full(cell).removesuffix(" 00:00:00").strip() for cell in column]
        for _, column in labels.items()
    ]

    def merit(cells: list[str]) -> float:
        worded = sum(cell[:1].isalpha() or sum(map(str.isalpha, cell)) > 1 for cell in cells)
        return len({*cells} - {""}) * (1 + 2 * worded / len(cells))

    best = max(texts, key=merit, default=[""] * len(labels))
    return [
        f"row {i + 1}" if not name else name if best.count(name) == 1 else f"{name} (row {i + 1})"
        for i, name in enumerate(best)
    ]


@dataclass(frozen=True, kw_only=True)
class Members:
    """The rows of a table, each with its inputs and its best plan.

    Attributes:
        current: The books of the plans that they run now, where those are given.
    """

    names: list[str]
    best: pd.DataFrame
    current: pd.DataFrame | None = None
    objective: str
    decisions: Sequence[str]
    flags: Sequence[str]
    voice: Voice
    wording: Wording

    @cached_property
    def noun(self) -> str:
        """What one row is."""
        return self.wording.member(self.best.columns)

    @property
    def why_shut(self) -> str:
        """Why it can be best to shut down."""
        return self.wording.shut_down(self.decisions)

    def rows(self, frame: pd.DataFrame) -> list[Row]:
        """Each row, with the constants."""
        constants = self.voice.legend.constants
        return [
            {**constants, **{str(k): v for k, v in r.items()}} for r in frame.to_dict("records")
        ]

    def counted(self, count: int) -> str:
        """As in "all 12 rows" and "3 of the 12 rows"."""
        size = len(self.names)
        if count == size == 2:
            return f"both {self.noun}s"
        if count == size:
            return f"all {size:,} {self.noun}s" if size > 1 else f"the one {self.noun}"
        return f"{count:,} of the {size:,} {self.noun}s"

    def named(self, chosen: Iterable[int]) -> str:
        """Some rows by name; of many, the first few."""
        names = [f"“{self.names[i]}”" for i in chosen]
        if len(names) == len(self.names) > 2:
            return self.counted(len(names))
        if len(names) > _MOST_LISTED:
            names[_MOST_LISTED - 1 :] = [f"{len(names) - _MOST_LISTED + 1:,} more"]
        return listed(names)

    def amount(self, value: float) -> str:
        """A value of the objective."""
        return self.voice.amount(self.objective, value)

    def table(self, columns: Mapping[str, Any], totals: Mapping[str, Any] = {}) -> pd.DataFrame:
        """Columns beside the names, less the empty ones, over a row of ``totals``."""
        size, has_total = len(self.names), bool(totals) and len(self.names) > 1
        names = [*self.names, _TOTAL] if has_total else self.names
        table: dict[str, list[Any]] = {self.noun.capitalize(): names}
        for title, cells in columns.items():
            if any(shown(cell) for cell in cells):
                table[title] = [*cells, totals.get(title)][: size + has_total]
        frame = pd.DataFrame(table)
        frame.attrs["has_total"] = has_total
        return frame


def sections(members: Members) -> list[Section]:
    """Their ``findings`` begin with what cannot be run."""
    best, now = members.best, members.current
    first = _best_plans(members) if now is None else _gains(members, now)
    obstacles, compared = _obstacles(members, "best", best), Section("")
    checks = _checks(members, "Best", best)
    if now is not None:
        obstacles = _obstacles(members, "current", now) + obstacles
        checks += _checks(members, "Current", now)
        compared = _plans_compared(members, now)
    first.findings = [*obstacles, *first.findings, *_exceptions(members), *_limits(members)]
    return [first, compared, Section(members.wording.checks_title, tables=checks)]


def _best_plans(members: Members) -> Section:
    best, name = members.best, members.objective
    added = [name, *(each for each in members.wording.totals if each in best and best[each].any())]
    names = [name, *members.decisions[:_MOST_DECISIONS], *added[1:]]
    columns = dict(members.voice.column(each, best[each]) for each in names)
    totals = dict(members.voice.column(each, best[each].sum(min_count=1)) for each in added)
    table = members.table(columns | {"What limits it": _remarks(members)}, totals)
    values = best[name].dropna()
    section = Section(f"The best plan for each {members.noun}", tables=[table])
    if values.empty:
        return section
    what, whose = members.voice.words(name), members.counted(len(values))
    total = members.amount(values.sum())
    section.findings.append(f"With the best plans, the total {what} of {whose} is {total}.")
    if values.min() < values.max():
        top, bottom = (
            f"{members.named(values.index[values == end])}, at {members.amount(end)}"
            for end in (values.max(), values.min())
        )
        section.findings.append(f"The {what} is highest for {top}, and lowest for {bottom}.")
    section.pictures += _drawn(members, {"best plan": best[name]})
    return section


def _gains(members: Members, current: pd.DataFrame) -> Section:
    name, voice = members.objective, members.voice
    now, best = current[name], members.best[name]
    gain = (best - now) * (1 if name == "profit" else -1)
    gain = gain.mask(gain.abs() < 1e-9 * best.abs(), 0.0)
    both, what, unit = gain.notna(), voice.words(name), voice.legend.unit(name)
    titles = [f"Current {what}", f"Best {what}", "Gain"]
    titles = [f"{title} ({unit})" for title in titles] if unit else titles
    columns = dict(zip(titles, (now, best, gain), strict=True))
    totals = {title: column.sum(min_count=1) for title, column in columns.items()}
    table = members.table({**columns, "What limits the best plan": _remarks(members)}, totals)
    section = Section(f"What each {members.noun} gains", tables=[table])
    section.pictures += _drawn(members, {"current plan": now, "best plan": best})
    if both.any():
        before, more = now[both].sum(), gain.sum()
        part = f", or {percent(abs(more / before))}" if before > 0 else ""
        whose = members.counted(both.sum())
        lead = f"For {whose}, the best plans take the total"
        lead = lead if len(now) > 1 else "The best plan takes the"
        section.findings.append(
            f"{lead} {what} from {members.amount(before)} to "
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
    if len(absent := now.index[_has_no_plan(members, current) & best.notna()]):
        section.findings.append(
            f"No current plan is given for {members.named(absent)}. The total of the best plans, "
            f"for {members.counted(best.count())}, is {members.amount(best.sum())}."
        )
    return section


def change_from(members: Members, before: pd.DataFrame, what: str) -> Section:
    """Each row's objective beside an earlier one, which is ``what``."""
    name, voice, new = members.objective, members.voice, members.best[members.objective]
    old = pd.Series(np.broadcast_to(before[name].to_numpy(), len(new)))
    columns = dict(
        voice.column(name, v, k)
        for k, v in {"earlier": old, "new": new, "change in": new - old}.items()
    )
    both = old.notna() & new.notna()
    totals = {title: column[both].sum(min_count=1) for title, column in columns.items()}
    section = Section("The change", tables=[members.table(columns, totals)])
    if both.any():
        first, last = old[both].sum(), new[both].sum()
        whose = (
            f"total {voice.words(name)} of {members.counted(both.sum())}"
            if len(new) > 1
            else voice.words(name)
        )
        how = f"{'rises' if last > first else 'falls'} by {members.amount(abs(last - first))}"
        how += f", or {percent(abs(last / first - 1))}" if first > 0 else ""
        ends = f": from {members.amount(first)} to {members.amount(last)}"
        section.findings.append(
            f"Against {what}, the {whose} {how + ends if last != first else 'stays as it is'}."
        )
    return section


def _has_no_plan(members: Members, current: pd.DataFrame) -> pd.Series:
    """Where the cells of the current plan were left empty."""
    cells = current[list(members.decisions)].apply(pd.to_numeric, errors="coerce")
    is_empty = current["reason"].astype(object).fillna("").str.contains(r" is empty|: empty\)")
    return is_empty & (cells.isna() | (cells == 0)).all(axis=1)


def _plans_compared(members: Members, current: pd.DataFrame) -> Section:
    voice, absent, columns = members.voice, _has_no_plan(members, current), dict[str, Any]()
    for name in members.decisions[:_MOST_DECISIONS]:
        now = pd.to_numeric(current[name], errors="coerce").mask(absent)
        columns.update(
            [voice.column(name, now, "current"), voice.column(name, members.best[name], "best")]
        )
    return Section("Each current plan beside the best", tables=[members.table(columns)])


def _checks(members: Members, kind: str, plans: pd.DataFrame) -> list[pd.DataFrame]:
    """The plans in the terms in which their owners would check them."""
    rows = members.rows(plans)
    if (found := pd.DataFrame([members.wording.checks(row, members.voice) for row in rows])).empty:
        return []
    table = members.table({str(title): column for title, column in found.items()})
    return [table.rename(columns={table.columns[0]: f"{kind} plan of"})]


def _obstacles(members: Members, kind: str, plans: pd.DataFrame) -> list[str]:
    """One sentence for each row that has any; for many rows, one for each kind of obstacle."""
    is_exempt = _has_no_plan(members, plans) if kind == "current" else [True] * len(plans)
    causes: dict[str, dict[int, str]] = {}
    for i, row in enumerate(members.rows(plans)):
        found = dict(members.wording.obstacles(row, members.voice))
        is_refused = row["status"] != "feasible" and members.best["status"][i] in SOLVED
        is_told = any(cause in str(row["reason"]) for cause in found)
        if is_refused and not (is_exempt[i] or is_told):
            found[row["reason"]] = f"is {row['status']}, since {row['reason']}"
        for cause, text in found.items():
            causes.setdefault(cause, {})[i] = text
    sentences = []
    for texts in causes.values():
        (first, text), *others = texts.items()
        noun, stand = ("plans", "they stand") if others else ("plan", "it stands")
        whose = f" of {members.named(texts)}" if len(plans) > 1 else ""
        which = f"That of {members.named([first])}" if others else "It"
        sentences.append(f"The {kind} {noun}{whose} cannot be run as {stand}. {which} {text}.")
    return sentences


def _exceptions(members: Members) -> list[str]:
    best, sentences = members.best, []
    if len(shut := best.index[best["status"] == "shut_down"]):
        sentences.append(
            f"For {members.named(shut)}, {members.why_shut}, so "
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
            return sentence(f"{members.why_shut}: it sells nothing")
        if row["status"] != "optimal":
            return sentence(f"{row['status'].replace('_', ' ')}: {row['reason']}")
        words = [
            members.voice.words(flag.removesuffix("_binds")).replace("_at_bound", " at bound")
            for flag in members.wording.binding(row, members.flags)
        ]
        return ", ".join(words)

    return [remark(row) for row in members.rows(members.best)]


def _drawn(members: Members, series: Mapping[str, pd.Series]) -> list[Picture]:
    order = series["best plan"].dropna().sort_values(ascending=members.objective == "cost").index
    if not 1 < len(order) <= _MOST_BARS:
        return []
    ax, places = bar_axes([members.names[i] for i in order], None, 0.2 + 0.1 * len(series))
    height, colours = 0.76 / len(series), [style.ORANGE, style.SKY][-len(series) :]
    for i, (label, each) in enumerate(series.items()):
        offset, values = (i - (len(series) - 1) / 2) * height, np.asarray(each[order], float)
        ax.barh(places + offset, values, height, color=colours[i], label=label)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    if len(series) > 1:
        style.legend(ax)
    style.label(ax, members.voice.legend.label(members.objective), "")
    what = members.voice.words(members.objective)
    return [picture(ax, f"The {what} of each {members.noun}, with its {listed(series)}.")]
