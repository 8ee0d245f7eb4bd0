"""`load`."""

import os
import warnings

from growinv_jax.analysis.results import Results


def load(path: str | os.PathLike[str]) -> Results:
    """The results in a directory. An unfinished sweep opens with a warning, as far as it got."""
    results = Results(path)
    if not results.complete:
        warnings.warn(
            f"{path} is incomplete: it has {len(results):,} of {results.manifest['rows']:,} "
            "scenarios. Run the same sweep again to finish it.",
            stacklevel=2,
        )
    return results
