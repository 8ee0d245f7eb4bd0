"""What moves an output, in sentences: what matters most, and where it peaks or breaks even."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis import aggregates
from growinv_jax.reporting.text.numbers import percent, shown
from growinv_jax.reporting.text.voice import Voice, listed
from growinv_jax.store.reader import Stored

_MOST_TURNS = 3


def is_averaged(stored: Stored) -> bool:
    """Whether other inputs move while one does, so that its effect is a mean over them."""
    return stored.design["kind"] != "one_at_a_time" and len(stored.roles["inputs"]) > 1


def companions(stored: Stored, name: str, voice: Voice) -> str:
    """A sentence to follow any on a correlated parameter, whose trend is not its own doing."""
    others = [voice.words(b if a == name else a) for a, b in stored.correlated if name in (a, b)]
    if not others:
        return ""
    return f" That includes the effect of what moves with it: {listed(others)}."


def _subject(stored: Stored, output: str, voice: Voice, article: str = "the") -> str:
    return f"{article} {'mean ' if is_averaged(stored) else ''}{voice.words(output)}"


def by_swings(stored: Stored, output: str, swings: pd.DataFrame, voice: Voice) -> list[str]:
    """Which parameter moves an output furthest."""
    widths = swings["most"] - swings["least"]
    if not (widths > 0).any():
        return []
    course = _swing(stored, output, first := swings.index[0], voice)
    if len(swings) == 1:
        return [course]
    who = f"Of the grid, {voice.words(first)}" if "file" in stored.design else voice.name(first)
    ratio = percent(widths.iloc[1] / widths.iloc[0])
    return [
        f"{who} moves {_subject(stored, output, voice)} most. {course} Next is "
        f"{voice.words(swings.index[1])}, with {ratio} of that swing."
    ]


def _swing(stored: Stored, output: str, name: str, voice: Voice) -> str:
    """What one parameter does over its range."""
    curve, bins = aggregates.trend(stored, name, output)
    x, y = curve["value"].to_numpy(), curve["mean"].to_numpy()
    if bins.width and "size" in stored.design:
        x, y = _roughly(x), _roughly(y)
    about, subject = "about " if bins.width else "", _subject(stored, output, voice)
    low, high = voice.amounts(name, x[0], x[-1])
    if stored.is_switch(name):
        low, high = shown(bool(x[0])), shown(bool(x[-1]))
    if {y[0], y[-1]} == {y.min(), y.max()}:
        start, end = voice.amounts(output, y[0], y[-1])
        verb = voice.verb(output, "rises" if y[-1] > y[0] else "falls")
        course = f"{verb} from {about}{start} to {end}"
    else:
        least, most = voice.amounts(output, y.min(), y.max())
        course = f"{voice.verb(output, 'lies')} between {about}{least} and {most}"
    return f"As {voice.words(name)} goes from {about}{low} to {high}, {subject} {course}."


def _roughly(values: Floats) -> Floats:
    """To a hundredth or so of their range, since a sample's means are known no better."""
    spread = np.ptp(finite) if len(finite := values[np.isfinite(values)]) else 0
    return values.round(2 - int(np.log10(spread) // 1)) + 0.0 if spread else values


def by_shares(stored: Stored, output: str, shares: pd.DataFrame, voice: Voice) -> list[str]:
    """Which parameter explains most of the variance on its own."""
    ranked = shares["first_order"].sort_values(ascending=False)
    first, second = ranked.index[:2]
    what = f"of the variance of {voice.words(output)}"
    if ranked[first] < 0.05:
        return [f"No parameter alone explains as much as 5% {what}."]
    is_tied = any(tie.startswith(f"{first} and ") for tie in shares.attrs["ties"])
    if is_tied or ranked[first] - ranked[second] < 0.005:
        return [
            f"{voice.name(first)} and {voice.words(second)} matter most, about equally. "
            f"Alone they explain {listed(map(percent, ranked.iloc[:2]))} {what}."
        ]
    lead = (
        f"{voice.name(first)} matters most: alone it explains {percent(ranked[first])} {what}. "
        f"Next is {voice.words(second)}, with {percent(ranked[second])}."
    )
    lead += " Some inputs move together, so their shares overlap." if shares.attrs["notes"] else ""
    return [f"{lead} {_swing(stored, output, first, voice)}" if first in stored.varied else lead]


def by_indices(output: str, indices: pd.DataFrame, voice: Voice) -> list[str]:
    """What Sobol or Morris indices say. They are in order."""
    cautions = [*map(voice.plain, indices.attrs["cautions"])]
    if any("too small" in each for each in cautions):
        return cautions
    first, column = indices.index[0], "total_order" if "total_order" in indices else "mu_star"
    value, low, high = indices.iloc[0][[column, f"{column}_low", f"{column}_high"]]
    if column == "total_order":
        text = (
            f"{voice.name(first)} matters most: it has a part in {value:.0%} of the variance of "
            f"{voice.words(output)} (95% interval {low:.0%} to {high:.0%}). Interactions account "
            f"for about {max(0, 1 - indices['first_order'].sum()):.0%}."
        )
        idle = indices.index[indices["total_order_high"] < 0.01]
    else:
        text = (
            f"{voice.name(first)} moves the {voice.words(output)} most, by about "
            f"{voice.amount(output, value)} over its range."
        )
        idle = indices.index[indices["mu_star_high"] < 0.02 * value]
    if len(idle):
        text += f" These hardly matter: {', '.join(map(voice.words, idle))}."
    return [text, *cautions, *map(voice.plain, indices.attrs["ties"])]


def turning_points(stored: Stored, output: str, names: Sequence[str], voice: Voice) -> list[str]:
    """Where the output peaks, and where a profit breaks even, along the first few parameters."""
    peaks, evens = [], []
    for name in (name for name in names if not stored.is_switch(name)):
        curve, bins = aggregates.trend(stored, name, output)
        curve = curve[np.isfinite(curve["value"])].reset_index(drop=True)
        if len(curve) > 1:
            peaks += _peak(stored, output, name, curve, voice, binned=bool(bins.width))
        if len(curve) > 1 and output == "profit":
            evens += _break_even(stored, name, curve, voice, binned=bool(bins.width))
    return [*peaks[:_MOST_TURNS], *evens[:_MOST_TURNS]]


def _noise(stored: Stored, curve: pd.DataFrame) -> pd.Series:
    """How far a mean may be off: by rounding and, in a sample, by some three standard errors."""
    rounding = pd.Series(1e-9 * curve["mean"].abs().max(), curve.index)
    if not ("size" in stored.design and is_averaged(stored)):
        return rounding
    chance = (curve["high"] - curve["low"]) / np.sqrt(curve["count"])
    return rounding + chance.where(curve["count"] > 4, np.inf)


def _peak(
    stored: Stored, output: str, name: str, curve: pd.DataFrame, voice: Voice, *, binned: bool
) -> list[str]:
    is_least = stored.best_is_least(output)
    heights, noise = curve["mean"] * (-1 if is_least else 1), _noise(stored, curve)
    top, ends = heights.idxmax(), [0, len(curve) - 1]
    if not (heights[top] - noise[top] > (heights + noise)[ends]).all():
        return []
    means, today = curve["mean"].to_numpy(), stored.today(output)
    value = (_roughly(means) if binned and "size" in stored.design else means)[top]
    place = _roughly(curve["value"].to_numpy())[top] if binned else curve["value"][top]
    where = voice.at(name, place)
    verb = "is lowest" if is_least else voice.verb(output, "peaks")
    at, about = ("near", "about ") if binned else ("at", "")
    text = f"{_subject(stored, output, voice, 'The')} {verb} {at} {where}. "
    text += f"There it is {about}{voice.amount(output, value)}"
    if not is_averaged(stored) and today > 0 and abs(gain := value / today - 1) > 1e-9:
        text += f", {percent(abs(gain))} {'above' if gain > 0 else 'below'} today's"
    return [f"{text}.{companions(stored, name, voice)}"]


def _break_even(
    stored: Stored, name: str, curve: pd.DataFrame, voice: Voice, *, binned: bool
) -> list[str]:
    x, y, noise = curve["value"].to_numpy(), curve["mean"].to_numpy(), _noise(stored, curve)
    crossings = np.flatnonzero(np.diff(y > 0))
    is_clear = (y > noise).any() and ((y < -noise) | (y == 0)).any()
    if not is_clear or len(crossings) > (1 if binned else 2):
        return []
    places = []
    for i in crossings:
        if binned:
            even = x[i] + (x[i + 1] - x[i]) * y[i] / (y[i] - y[i + 1])
            if not (y[i] and y[i + 1]):  # the profit ends within the last bin that has any
                even = x[i] if y[i] else x[i + 1]
            places.append(f"near {voice.at(name, _roughly(np.r_[even, x])[0])}")
        else:
            low, high = voice.amounts(name, x[i], x[i + 1])
            places.append(f"between {voice.at(name, low)} and {high}")
    verb = "breaks even" if (y < 0).any() else "reaches zero"
    text = f"{_subject(stored, 'profit', voice, 'The')} {verb} {', and again '.join(places)}."
    return [text + companions(stored, name, voice)]
