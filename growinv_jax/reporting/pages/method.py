"""What a report rests on: what was assumed, and how the sweep was made."""

from collections.abc import Mapping, Sequence

import pandas as pd

from growinv_jax.reporting.pages.html import Section
from growinv_jax.reporting.text.numbers import shown
from growinv_jax.reporting.text.voice import Voice
from growinv_jax.store.reader import Stored

_UNSAID = ("sha256", "groups", "revision", "conversions")


def method(stored: Stored) -> Section:
    """The model, the design, and every input."""
    manifest, legend = stored.manifest, stored.legend
    design = {k: v for k, v in stored.design.items() if k not in _UNSAID and v not in (None, [])}
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    what = f"{'comparison of' if stored.compared else 'model'} {manifest['model']['name']}"
    text = (
        f"The {what}, with the design {_listed(design)}. "
        f"Solved on {manifest['device']} with {versions}."
    )
    varied = [
        (legend.label(name), _listed({k: v for k, v in axis.items() if k != "base"}))
        for name, axis in manifest["spec"]["vary"].items()
    ]
    tables = [pd.DataFrame(varied, columns=["varied", "over"]), constants(Voice(legend))]
    return Section("The sweep", [text], [table for table in tables if len(table)])


def constants(voice: Voice, title: str = "constant") -> pd.DataFrame:
    """The inputs that all scenarios share, in full."""
    pairs = (voice.column(name, value) for name, value in voice.legend.constants.items())
    rows = [(label, shown(value)) for label, value in pairs]
    return pd.DataFrame(rows, columns=[title, "value"])


def _listed(entries: dict[str, object]) -> str:
    def brief(value: object) -> str:
        if not isinstance(value, list):
            return shown(value) or "unset"
        return f"[{'; '.join(map(brief, value[:12]))}{'; …' if value[12:] else ''}]"

    said = {k: v for k, v in entries.items() if v not in ("linear", "inf", "-inf")}
    return ", ".join(f"{key} {brief(value)}" for key, value in said.items())


def assumptions(effects: Mapping[str, Sequence[float]], objective: str, voice: Voice) -> Section:
    """What a table left to its base, as far as that matters."""
    if not effects:
        return Section("")
    rows = [
        (
            voice.name(name),
            voice.amount(name, value),
            voice.amount(objective, float(f"{change:.3g}")),
        )
        for name, (value, change) in effects.items()
    ]
    titles = [
        "Not in the table",
        "Taken to be",
        f"10% more changes the {voice.words(objective)} by",
    ]
    return Section("Assumed from the base", tables=[pd.DataFrame(rows, columns=titles)])
