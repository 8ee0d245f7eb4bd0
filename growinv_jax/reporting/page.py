"""The report on a sweep: findings, counts, then the figures that fit its design."""

import os
from pathlib import Path

import pandas as pd

from growinv_jax.analysis import aggregates, indices
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.analysis.robust.answer import RobustPlan
from growinv_jax.errors import InputError
from growinv_jax.paths import user_path
from growinv_jax.reporting import decisions, findings, rankings, responses, spreads
from growinv_jax.reporting.html import Picture, Section, make_way, picture, write_page
from growinv_jax.reporting.tables import shown
from growinv_jax.store.reader import Stored

_MOST_CURVES = 6


def beside(directory: Path) -> Path:
    """Where a store's report goes. Inside the directory it would break Parquet readers."""
    directory = Path(os.path.normpath(directory.absolute()))
    return directory.with_name(f"{directory.name}.html")


def write_sweep_page(
    results: Results,
    path: str | os.PathLike[str] | None,
    *,
    output: str,
    overwrite: bool,
    wording: findings.Wording,
    discover: str | None,
    robust: RobustPlan | None,
) -> Path:
    """Writes the report on one output, and returns its path."""
    stored = stored_in(results)
    output = stored.output(output)
    stored.require(output, [name for name in stored.numeric if name not in stored.roles["inputs"]])
    path = beside(stored.path) if path is None else user_path(path)
    if path.resolve().is_relative_to(stored.path.resolve()):
        raise InputError(f"{path} is inside the results, where it would break them. Put it beside.")
    make_way(path, overwrite=overwrite)

    with stored.connection():  # one for all the queries
        sections = _sections(results, output, wording)
        if discover or (stored.objective == "profit" and _some_lose(stored)):
            sections.insert(1, decisions.rules(stored, discover or "profit <= 0"))
    sections[1:1] = [decisions.robust_section(robust)] if robust else []
    return write_page(path, f"Sweep: {beside(stored.path).stem}", sections)


def _some_lose(stored: Stored) -> bool:
    return (
        0
        < stored.aggregate("select count(*) from results where profit <= 0").iloc[0, 0]
        < stored.rows
    )


def _sections(results: Results, output: str, wording: findings.Wording) -> list[Section]:
    stored = stored_in(results)
    summary = results.summary(list(dict.fromkeys([*stored.roles["measures"], output])))
    flags = aggregates.flag_counts(stored)
    sentences = findings.coverage(stored, wording) + findings.extent(output, summary.loc[output])
    drivers = _drivers(results, output) if summary.loc[output, "count"] else Section("")
    sentences += [*drivers.sentences, *findings.flagged(flags, stored.rows, wording)]
    spread = _spreads(results, output, summary, wording.trade_off)
    return [
        Section("Findings", sentences),
        Section("Counts by status and flag", tables=_counts(results, flags)),
        Section(drivers.title, tables=drivers.tables, pictures=drivers.pictures),
        Section("How the results are spread", pictures=spread),
        Section("Summary", tables=[summary.astype({"count": float}).reset_index()]),
        Section(
            f"Scenarios with {_best(stored, output)}",
            tables=[aggregates.best_rows(stored, output, 10)],
        ),
        Section("The sweep", [_method(stored)], _settings(stored)),
    ]


def _best(stored: Stored, output: str) -> str:
    return f"the {'least' if stored.best_is_least(output) else 'most'} {output}"


def _counts(results: Results, flags: dict[str, int]) -> list[pd.DataFrame]:
    def table(name: str, rows: dict[str, int] | pd.Series) -> pd.DataFrame:
        cells = [(key, f"{n:,}", findings.share(n, len(results))) for key, n in rows.items()]
        return pd.DataFrame(cells, columns=[name, "scenarios", "share"])

    counts = results.counts()
    statuses = table("status", counts.set_index("status")["rows"]).assign(reason=counts["reason"])
    return [statuses.dropna(axis=1, how="all"), table("flag", flags)]


def _drivers(results: Results, output: str) -> Section:
    """What moves the output, by the method that the design allows."""
    stored = stored_in(results)
    kind, title = stored.design["kind"], f"What moves the {output}"
    # A table's own columns are not varied independently, so their averages would mislead.
    swings = aggregates.swings(stored, output, stored.varied)[0]
    if kind in ("saltelli", "morris"):
        lead = _indices(stored, output)
    elif stored.varied:
        averaged = kind != "one_at_a_time" and len(stored.roles["inputs"]) > 1
        rest = "averaged over the others" if averaged else "with the others at their base values"
        pictures = [
            picture(
                rankings.tornado(results, output),
                f"The {output} at each parameter's two ends, {rest}.",
            )
        ]
        lead = Section("", findings.drivers(output, swings, averaged=averaged), pictures=pictures)
    else:
        lead = Section("")
    if kind not in ("saltelli", "morris", "one_at_a_time") and len(stored.roles["inputs"]) > 1:
        shares = decisions.shares_of_variance(stored, output)
        lead = Section(
            "", [*lead.sentences, *shares.sentences], [], [*lead.pictures, *shares.pictures]
        )
    pictures = [*lead.pictures, *_responses(results, output, list(swings.index))]
    return Section(title, lead.sentences, lead.tables, pictures)


def _indices(stored: Stored, output: str) -> Section:
    try:
        if stored.design["kind"] == "saltelli":
            table = indices.sobol_indices(stored, output, False, 0.95)
            drawn = picture(
                rankings.draw_sobol(table, output), "Sobol indices, with 95% intervals."
            )
        else:
            table = indices.morris_indices(stored, output, 0.95)
            drawn = picture(
                rankings.draw_morris(table, output), "Morris effects, with 95% intervals."
            )
    except InputError as refusal:
        return Section("", [f"There are no sensitivity indices: {refusal}"])
    rounded = table.map(lambda value: float(f"{value:.3g}")).reset_index()
    return Section("", findings.from_indices(output, table), [rounded], [drawn])


def _responses(results: Results, output: str, leading: list[str]) -> list[Picture]:
    kind, pictures = stored_in(results).design["kind"], []
    if kind == "morris":  # its few trajectories give effects, but no fair averages
        return []
    if kind == "one_at_a_time":
        pictures.append(
            picture(responses.spider(results, output), "Changes from the base, in percent.")
        )
    elif kind == "table":
        pictures.append(
            picture(
                rankings.ranking(results, output),
                f"The scenarios with {_best(stored_in(results), output)}.",
            )
        )
    if kind != "one_at_a_time":
        pictures += [
            picture(
                responses.heat_map(results, leading[0], other, output),
                f"The {output} over {leading[0]} and {other}.",
            )
            for other in leading[1:3]
        ]
    return pictures + [
        picture(responses.response_curve(results, name, output), f"The {output} along {name}.")
        for name in leading[:_MOST_CURVES]
    ]


def _spreads(results: Results, output: str, summary: pd.DataFrame, against: str) -> list[Picture]:
    moving = summary.index[summary["min"] < summary["max"]]
    names = [
        n for n in dict.fromkeys([output, *stored_in(results).roles["decisions"]]) if n in moving
    ]
    pictures = [
        picture(spreads.distribution(results, name), f"The distribution of {name}.")
        for name in names[:_MOST_CURVES]
    ]
    if against in moving:
        objective = stored_in(results).objective
        drawn = spreads.draw_trade_off(results, against, objective)
        pictures.insert(1, picture(drawn, f"{objective.capitalize()} against {against}."))
    return pictures


def _method(stored: Stored) -> str:
    manifest = stored.manifest
    design = {
        k: v
        for k, v in stored.design.items()
        if k not in ("sha256", "groups", "revision") and v not in (None, [])
    }
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    return (
        f"The model {manifest['model']['name']}, with the design {_listed(design)}. "
        f"Solved on {manifest['device']} with {versions}."
    )


def _listed(entries: dict[str, object]) -> str:
    def brief(value: object) -> str:
        if not isinstance(value, list):
            return shown(value) or "unset"
        return f"[{'; '.join(map(brief, value[:12]))}{'; …' if value[12:] else ''}]"

    return ", ".join(f"{key} {brief(value)}" for key, value in entries.items())


def _settings(stored: Stored) -> list[pd.DataFrame]:
    spec = stored.manifest["spec"]
    varied = [(name, _listed(axis)) for name, axis in spec["vary"].items()]
    fixed = [(name, float(value)) for name, value in spec["constants"].items() if value is not None]
    tables = [
        pd.DataFrame(varied, columns=["varied", "over"]),
        pd.DataFrame(fixed, columns=["constant", "value"]),
    ]
    return [table for table in tables if len(table)]
