"""The part of a report on what moves the output, by the method that the design allows."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import pandas as pd

from growinv_jax.analysis import aggregates, indices
from growinv_jax.analysis.importance import importance
from growinv_jax.analysis.regimes import Regimes
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.errors import InputError
from growinv_jax.reporting.figures import rankings, responses
from growinv_jax.reporting.figures.regimes import regime_map
from growinv_jax.reporting.pages.html import Picture, Section, picture
from growinv_jax.reporting.text import effects
from growinv_jax.reporting.text.voice import Voice
from growinv_jax.store.reader import Stored

_MOST_CURVES = 6
_FEWEST_ROWS = 64  # of a table, below which its columns cannot be told apart


def drivers(results: Results, output: str, voice: Voice) -> Section:
    """Its ``findings`` go to the top of the report."""
    stored = stored_in(results)
    kind, has_indices = stored.design["kind"], "groups" in stored.design
    # A table's own columns are not varied independently, so their averages would mislead.
    swings = aggregates.swings(stored, output, stored.varied)
    # Morris's few trajectories give effects, but no fair averages.
    leading = [] if kind == "morris" else list(swings.index)
    has_shares = effects.is_averaged(stored) and not (is_short_table(stored) or has_indices)
    with ThreadPoolExecutor(1) as pool:  # the shares are summed while the figures are drawn
        shares = pool.submit(importance, stored, output, 0.95) if has_shares else None
        curves = _responses(results, output, leading, voice)
        tornado = [] if has_indices or len(stored.varied) < 2 else _tornado(results, output, voice)
    if has_indices:
        lead = _indices(stored, output, voice)
    else:
        lead = _shares(stored, output, shares, voice) if shares else Section("")
        is_chance = "size" in stored.design and effects.is_averaged(stored)
        if not (lead.findings or is_chance):
            lead.findings += effects.by_swings(stored, output, swings, voice)
    lead.title = f"What moves the {voice.words(output)}"
    lead.pictures = [*tornado, *lead.pictures, *curves]
    lead.findings += effects.turning_points(stored, output, leading, voice)
    return lead


def regimes(results: Results, voice: Voice) -> Section:
    """Their map, if there are several."""
    stored = stored_in(results)
    if stored.design["kind"] in ("one_at_a_time", "morris") or not stored.parts:
        return Section("")
    names = stored.varied if stored.varied[1:] or is_short_table(stored) else stored.roles["inputs"]
    if not (axes := Regimes.of(stored).best_axes(names)):
        return Section("")
    title = "Where each policy wins" if stored.compared else "Where each regime holds"
    caption = f"{title}, over {' and '.join(map(voice.words, axes))}."
    return Section(title, pictures=[picture(regime_map(results, *axes), caption)])


def is_short_table(stored: Stored) -> bool:
    """Whether a table has too few rows for its columns to be told apart."""
    return "file" in stored.design and stored.rows < _FEWEST_ROWS * stored.repeats


def _tornado(results: Results, output: str, voice: Voice) -> list[Picture]:
    stored, rest = stored_in(results), "with the others as they are today"
    if aggregates.swings_from_today(stored, output) is None:
        rest = "averaged over the others" if effects.is_averaged(stored) else "one at a time"
    elif any("distribution" in axis for axis in stored.manifest["spec"]["vary"].values()):
        rest += ". A distribution's ends are its 5th and 95th percentiles"
    caption = f"The {voice.words(output)} at each parameter's two ends, {rest}."
    return [picture(rankings.tornado(results, output), caption)]


def _shares(stored: Stored, output: str, summed: Future[pd.DataFrame], voice: Voice) -> Section:
    try:
        shares = summed.result()
    except InputError as refusal:
        return Section("", [f"There are no shares of variance: {voice.plain(str(refusal))}"])
    cautions = [voice.plain(each) for each in shares.attrs["cautions"]]
    is_small = any("too small" in each for each in cautions)
    exact = "exactly" if "total_order" in shares else "with 95% intervals"
    drawn = rankings.draw_shares(shares, output, voice.legend)
    return Section(
        "",
        [*map(voice.plain, shares.attrs["notes"]), *([] if is_small else cautions)],
        pictures=[picture(drawn, f"The share of the variance that each explains, {exact}.")],
        findings=cautions if is_small else effects.by_shares(stored, output, shares, voice),
    )


def _indices(stored: Stored, output: str, voice: Voice) -> Section:
    try:
        if stored.design["kind"] == "saltelli":
            table, rank = indices.sobol_indices(stored, output, False, 0.95), "total_order"
            draw, caption = rankings.draw_shares, "Sobol indices"
        else:
            table, rank = indices.morris_indices(stored, output, 0.95), "mu_star"
            draw, caption = rankings.draw_morris, "Morris effects"
    except InputError as refusal:
        return Section("", findings=[f"There are no sensitivity indices: {refusal}"])
    table = table.sort_values(rank, ascending=False)
    # The estimates come before their intervals, so that a narrow screen shows them.
    order = sorted(table.columns, key=lambda name: (name.endswith(("_low", "_high")), name != rank))
    listed = table[order].round(3) if rank == "total_order" else table[order]
    listed = listed.rename(index=voice.name).rename_axis(voice.name("parameter")).reset_index()
    drawn = picture(draw(table, output, voice.legend), f"{caption}, with 95% intervals.")
    return Section("", [], [listed], [drawn], effects.by_indices(output, table, voice))


def _responses(
    results: Results, output: str, leading: Sequence[str], voice: Voice
) -> list[Picture]:
    stored, what = stored_in(results), f"The {voice.words(output)}"
    drawn = []
    if stored.design["kind"] == "one_at_a_time":
        drawn.append(picture(responses.spider(results, output), "Changes from today, in percent."))
    else:
        for other in leading[1:3]:
            caption = f"{what} over {voice.words(leading[0])} and {voice.words(other)}."
            drawn.append(picture(responses.heat_map(results, leading[0], other, output), caption))
    for name in leading[:_MOST_CURVES]:
        caption = f"{what} along {voice.words(name)}.{effects.companions(stored, name, voice)}"
        drawn.append(picture(responses.response_curve(results, name, output), caption))
    return drawn
