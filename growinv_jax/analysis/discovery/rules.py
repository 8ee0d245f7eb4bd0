"""From a condition to its rules, which are sought in a sample and then counted on all rows."""

import numpy as np
import pandas as pd

from growinv_jax.analysis.discovery.peeling import Box, Paster, Rows, peel
from growinv_jax.analysis.discovery.sample import Sample, as_flag, draw
from growinv_jax.store.reader import Stored

_MOST_RULES = 4
_LEAST_NEW = 0.05  # the share of all cases that a further rule must add
_EMPHASES = (16, 5, 2, 1, 0.5, 0.25, 0.1, 0.03)  # on coverage, along the trade-off


def discover(stored: Stored, condition: str, *, trade_off: bool = False) -> pd.DataFrame:
    """A row for each box or, with ``trade_off``, for each choice of the first."""
    with stored.connection():
        flag = as_flag(stored, condition)
        sample = draw(stored, flag)
        boxes = _choices(sample) if trade_off else _covering(sample)
        limits = ([f.sql(box.cells[f]) for f in sample.features if f in box.cells] for box in boxes)
        rules = list(dict.fromkeys(map(" and ".join, limits)))
        frame = _counted(stored, flag, rules, sample.cases)
    if trade_off:
        frame = frame.sort_values(["coverage", "density"], ascending=False)
        frame = frame[frame["density"] > frame["density"].cummax().shift(fill_value=0)]
    else:
        order = np.argsort(-(frame["coverage"] * frame["density"]).to_numpy(), kind="stable")
        frame = frame.iloc[order]
    frame = frame.reset_index(drop=True)
    frame.attrs = {"cases": sample.cases, **_remarks(stored, sample, found=len(frame))}
    return frame


def _best_box(sample: Sample, rows: Rows, trajectory: list[Box], emphasis: float) -> Box | None:
    """From the best point of the trajectory or, as that may span two regions, from its end."""
    start = max(trajectory, key=lambda box: box.worth(emphasis))
    starts = [start, *[trajectory[-1]] * (trajectory[-1] is not start)]
    boxes = [Paster(sample, rows, emphasis).finished(each) for each in starts]
    return max((box for box in boxes if box.cells), key=lambda b: b.worth(emphasis), default=None)


def _covering(sample: Sample) -> list[Box]:
    """The best box, then the best among the rows that it leaves, and so on."""
    rows, boxes = np.arange(len(sample.meets)), list[Box]()
    while len(boxes) < _MOST_RULES:
        if sample.weights[rows] @ sample.meets[rows] < _LEAST_NEW * sample.cases:
            break
        trajectory = list(peel(sample, rows))
        # Where nearly every row is a case, only a stress on density makes a limit worth having.
        for emphasis in [each for each in _EMPHASES if each == 1 or (each < 1 and not boxes)]:
            if box := _best_box(sample, rows, trajectory, emphasis):
                break
        if box is None or (boxes and not _adds_enough(box, boxes[0], sample)):
            break
        boxes.append(box)
        rows = rows[~np.all([kept[f.codes[rows]] for f, kept in box.cells.items()], axis=0)]
    return boxes


def _adds_enough(box: Box, first: Box, sample: Sample) -> bool:
    is_dense = box.cases / box.mass >= first.cases / first.mass / 3
    return bool(box.cases >= _LEAST_NEW * sample.cases and is_dense)


def _choices(sample: Sample) -> list[Box]:
    rows = np.arange(len(sample.meets))
    trajectory = list(peel(sample, rows))
    return [box for each in _EMPHASES if (box := _best_box(sample, rows, trajectory, each))]


def _counted(stored: Stored, flag: str, rules: list[str], cases: int) -> pd.DataFrame:
    counts = ", ".join(f"count_if({rule}), count_if({flag} and {rule})" for rule in rules)
    found = stored.aggregate(f"select {counts} from results").fillna(0) if rules else []
    rows, met = np.array(found, int).reshape(-1, 2).T
    columns = {"coverage": met / cases, "density": met / np.maximum(rows, 1), "rows": rows}
    return pd.DataFrame({"rule": pd.Series(rules, dtype=str), **columns})


def _remarks(stored: Stored, sample: Sample, *, found: int) -> dict[str, list[str]]:
    cautions = []
    if sample.unknown:
        cautions.append(
            f"The condition is null in {sample.unknown:,} of {stored.rows:,} rows, as where a row "
            "has no answer. They count as not meeting it; to count them in, wrap it in "
            "coalesce(…, true)."
        )
    if not found:
        cautions.append(
            f"No rule sets the {sample.cases:,} scenarios that meet the condition apart by more "
            "than chance. Sweep more scenarios, or change the condition."
        )
    notes = [f"{sample.cases:,} of {stored.rows:,} scenarios meet the condition."]
    if sample.unused:
        unused = ", ".join(map(repr, sample.unused))
        notes.append(f"These labels have too many values, or of a kind, for a rule: {unused}.")
    return {"cautions": cautions, "notes": notes}
