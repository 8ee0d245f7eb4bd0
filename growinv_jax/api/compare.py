"""`compare`."""

import os
from collections.abc import Mapping

from growinv_jax._base.paths import user_path
from growinv_jax.analysis.policies.comparing import write_comparison
from growinv_jax.analysis.results import Results, stored_in
from growinv_jax.errors import InputError


def compare(
    sweeps: Mapping[str, Results | str | os.PathLike[str]],
    out: str | os.PathLike[str],
    *,
    overwrite: bool = False,
) -> Results:
    """Pairs sweeps of the same scenarios, whose models and constants may differ.

    The result has a row for each scenario. Each sweep's columns end in its name, as in
    ``profit_cap``. ``profit_cap_change`` is the change from the first sweep, and ``best`` names the
    winner. That is ``tie`` if there are several, and null if a sweep has no answer.

    Args:
        sweeps: Two or more, by name, as `Results` or directories.
        out: The directory for the comparison.
        overwrite: Whether to replace other results there.

    >>> import tempfile, growinv_jax as gi
    >>> spec = {"base": "broiler", "vary": {"feeding_cost": [20, 60]}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     taxed = gi.sweep(spec, f"{folder}/tax")
    ...     free = gi.sweep(spec | {"set": {"carbon_tax": 0}}, f"{folder}/free")
    ...     both = gi.compare({"tax": taxed, "free": free}, f"{folder}/both")
    ...     both.to_pandas()["best"].tolist()
    ['free', 'tie']
    """
    is_named = isinstance(sweeps, Mapping) and len(sweeps) > 1
    if not (is_named and all(isinstance(e, Results | str | os.PathLike) for e in sweeps.values())):
        raise InputError('Give two or more sweeps by name, as in {"tax": first, "cap": second}.')
    opened = {n: each if isinstance(each, Results) else Results(each) for n, each in sweeps.items()}
    stored = {name: stored_in(each) for name, each in opened.items()}
    write_comparison(stored, user_path(out), overwrite=overwrite)
    return Results(out)
