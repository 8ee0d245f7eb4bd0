"""Everything about a sweep that is known, and checked, before any work starts."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from growinv_jax._base.notices import heard
from growinv_jax.designs.axes import Listed
from growinv_jax.designs.generated import GENERATED, Design, Grid, TableDesign
from growinv_jax.designs.spec import ModelChoice, Spec, SpecSource, read_spec
from growinv_jax.errors import InputError
from growinv_jax.pipeline.frames import add_plan_defaults
from growinv_jax.pipeline.job import Job, chosen_outputs, chosen_parameters
from growinv_jax.solver.compiled import CompiledModel
from growinv_jax.tables.cells.sheet import MOST_COLUMNS
from growinv_jax.tables.files.parquet import parquet_files
from growinv_jax.tables.inputs.bases import Base, Bases
from growinv_jax.tables.inputs.constants import constants_for, settle
from growinv_jax.tables.inputs.table import Table

MOST_SCENARIOS = 10**10
PART_BYTES = 32 * 2**20  # of one chunk in memory; four are in flight
MOST_PART_ROWS = 2**18


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """A sweep that is ready to run.

    Attributes:
        generated: The design; with a table, only the grid or the sample that it is crossed with.
        changes: The shares by which ``[set]`` changes the values that the design gives.
        inputs: The parameters that vary.
        repetitive: Those that take few values, which Parquet stores as a dictionary.
        row_bytes: The estimated size of a row on disk, before any compression.
    """

    spec: Spec
    job: Job
    device: str | None
    changes: dict[str, float]
    generated: Design
    table: Table | None
    table_digest: str | None
    inputs: list[str]
    labels: list[str]
    repetitive: list[str]
    rows: int
    rows_per_part: int
    row_bytes: int

    @property
    def parts(self) -> int:
        """How many Parquet files there will be."""
        return -(-self.rows // self.rows_per_part)

    def base_value(self, name: str) -> float | None:
        """What a varied parameter is while another one moves."""
        value = self.spec.values.get(name)
        return None if value is None else value * (1 + self.changes.get(name, 0))

    def design(self, table_copy: Path) -> Design:
        """The design. A table is first copied to where every worker can read it."""
        return (
            TableDesign(self.table, self.generated, self.spec.relative, table_copy)
            if self.table
            else self.generated
        )


def prepare_sweep(
    source: SpecSource,
    choice: ModelChoice,
    reading: Mapping[str, Any],
    device: str | None = None,
    under: Base | Bases = None,
    gap: float | None = None,
) -> Sweep:
    """Reads a spec, and refuses it if it is faulty or past a limit.

    ``device`` is this process's own: a client of a cluster has no use for a GPU.
    """
    with heard() as told:
        sweep = _prepared(read_spec(source, choice, reading, under, gap), device)
    sweep.job.told.extend(dict.fromkeys([*sweep.spec.told, *told]))
    return sweep


def _prepared(spec: Spec, device: str | None) -> Sweep:
    model = spec.model
    generated = GENERATED.get(spec.design.kind, Grid)(spec)
    _refuse_above(generated.rows, MOST_SCENARIOS, "scenarios", spec)
    table = spec.table
    headings = table.headings.values() if table else ()
    inputs = [*(str(h.name) for h in headings if h.parameter), *spec.vary]
    labels = [str(h.name) for h in headings if not h.parameter]
    sources = dict.fromkeys(inputs, str(spec.design.file)) | dict.fromkeys(spec.vary, "[vary]")
    settled = settle(model, spec.base, spec.settings, f"[set] of {spec.name}", sources, spec.units)
    add_plan_defaults(model, set(model.fixed) - set(inputs), settled.values, {})
    job = _job(spec, model, settled.values, [n for n in inputs if n not in spec.relative])
    named = {name for layer in spec.base for name in layer} - spec.settings.keys()
    job = replace(job, assumed=tuple(n for n in job.constants if n in named)).beside(labels)
    if job.elasticities and (hidden := [n for n in labels if n.lower().startswith("elasticity_")]):
        raise InputError(f"{spec.design.file}: {hidden[0]!r} is named like a result. Rename it.")

    rows = generated.rows * (table.rows if table else 1)
    extras = sum(len(model.extras[group]) for group in job.outputs) + (2 if job.gap else 0)
    numbers = (
        len(inputs) + len(model.measures) + extras + len(model.responses) * len(job.elasticities)
    )
    _refuse_above(rows, MOST_SCENARIOS, "scenarios", spec)
    _refuse_above(numbers + len(labels) + len(model.flags) + 3, MOST_COLUMNS, "columns", spec)
    repetitive = _repetitive(spec)
    label_bytes = table.label_bytes // table.rows if table else 0
    # While derivatives are taken, a chunk holds one response's for all parameters.
    in_memory = 8 * (numbers + 2 + len(model.inputs) * bool(job.elasticities)) + label_bytes
    if table:
        table.account.tell()
    settled.tell()
    return Sweep(
        changes=settled.changes,
        spec=spec,
        job=job,
        device=device,
        generated=generated,
        table=table,
        table_digest=_digest(spec.design.file) if table else None,
        inputs=inputs,
        labels=["varied"] if spec.design.kind == "one_at_a_time" else labels,
        repetitive=repetitive,
        rows=rows,
        rows_per_part=min(2 ** int(math.log2(max(PART_BYTES / in_memory, 64))), MOST_PART_ROWS),
        row_bytes=8 * numbers - 7 * len(repetitive) + 1 + label_bytes,
    )


def _job(spec: Spec, model: CompiledModel, values: Mapping[str, float], inputs: list[str]) -> Job:
    try:
        constants = constants_for(model, values, inputs)
    except InputError as error:
        raise InputError(f"{spec.name}: {error}") from None
    for name, value in constants.items():
        if not model.accepted[name].accepts(value):
            where = "[set]" if name in spec.settings else "base"
            valid = model.accepted[name].valid_range
            raise InputError(f"{spec.name}, {where}: {name} is {value:g}, but it must be {valid}.")
    return Job(
        model=model,
        constants=constants,
        outputs=chosen_outputs(model, spec.outputs, f"{spec.name}, outputs"),
        elasticities=chosen_parameters(
            model, spec.elasticities, f"{spec.name}, elasticities", [*constants, *inputs]
        ),
        gap=spec.gap,
        units=spec.units,
    )


def _repetitive(spec: Spec) -> list[str]:
    sampled = "size" in spec.design.keys
    return [
        name
        for name, axis in spec.vary.items()
        if spec.design.kind == "morris"
        or ((not sampled or isinstance(axis, Listed)) and axis.count <= 4096)
    ]


def _refuse_above(count: int, limit: int, what: str, spec: Spec) -> None:
    if count > limit:
        shown = f"{count:,}" if count < 10**30 else f"about 1e{int(math.log10(count))}"
        raise InputError(
            f"{spec.name} asks for {shown} {what}, and the limit is {limit:,}. Ask for fewer, or "
            "split the sweep."
        )


def _digest(path: Path) -> str:
    if path.is_dir():
        each = [(file.relative_to(path).as_posix(), _digest(file)) for file in parquet_files(path)]
        return hashlib.sha256(repr(each).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
