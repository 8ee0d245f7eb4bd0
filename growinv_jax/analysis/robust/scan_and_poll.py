"""The best plan overall: a scan, climbs from its best points, and a poll around the winner.

Many scenarios are first stood for by a sample, so that only the last few steps solve them all.
"""

from dataclasses import replace
from itertools import compress, permutations

import numpy as np

from growinv_jax._base.arrow import Floats
from growinv_jax.analysis.robust.bundle import Climber, Peak
from growinv_jax.analysis.robust.futures import Rows
from growinv_jax.analysis.robust.weights import drawn, squared_deviation
from growinv_jax.designs import sequences
from growinv_jax.solver.commitment import Allowed

_SAMPLED = 512  # scenarios
_FEW = 2048
_MANY = 20_000  # past this, the jump of one scenario hardly shows in a mean
_MOST_EXCHANGES = 20
_SCANNED = 2**15  # plans times scenarios
_MOST_POLLS = 60
_EDGES = 12  # that are polled on each side of a plan
_MOST_PAIRED = 12  # whole numbers, beyond which no two are exchanged
_NOTICEABLE = 1e-12  # a gain, as a share of the outcomes
_ROUGHLY = 1e-6
_ONE_AT_A_TIME = 1e-300  # a first step, which whole numbers round up to 1


def best_peak(climber: Climber, known: Floats, extremes: Rows) -> Peak:
    """The highest peak that is found.

    Args:
        known: Plans that some scenario would choose, of which the first is the likeliest.
        extremes: The scenarios that a sample must have if only the worst ones count.
    """
    allowed = climber.active.allowed
    if (relaxed := climber.relaxed()) is None:
        peak, *tried = _searched(climber, known, extremes)
    else:
        peak, *tried = _searched(relaxed, known, extremes)
        peak = _settled(climber, allowed.rounded(peak.trial.plan), _ONE_AT_A_TIME)
    for each in tried:
        peak = matching(climber, peak, allowed.rounded(each.trial.plan))
    return peak


def matching(climber: Climber, peak: Peak, rival: Floats) -> Peak:
    """The peak or, if another plan beats it, the peak from there."""
    if np.isnan(rival).any() or not (value := _values(climber, rival[None])[0]) > peak.value:
        return peak
    return _highest([_settled(climber, rival, 1 / 128), Peak(climber.futures.at(rival), value)])


def _searched(climber: Climber, known: Floats, extremes: Rows) -> list[Peak]:
    """The best peak, and then any of a sample that were passed over."""
    futures = climber.futures
    if len(futures) <= _FEW:
        return [_among_few(climber, known)]
    if climber.criterion.share == 0:
        some = drawn(None, len(futures), _SAMPLED)  # the least likely may be the worst
        return [_by_exchange(climber, known, np.union1d(some[:64], extremes))]
    rough = _sampled(climber, extremes)
    peaks = [_whole(rough, seed, 1 / 8, _ROUGHLY) for seed in _seeds(rough, known, count=2)]
    peaks.sort(key=lambda peak: -peak.value)
    # The sample's error can put a peak second that is first over all the scenarios. A plan that
    # sells nothing has no such error, so each peak is allowed its own.
    gains = [np.nan_to_num(peak.trial.gains) for peak in peaks]
    doubts = [0.2 * np.sqrt(squared_deviation(each, rough.criterion.repeats)) for each in gains]
    may_win = [
        not p.value + max(d, doubts[0]) < peaks[0].value for p, d in zip(peaks, doubts, strict=True)
    ]
    plans = np.array([peak.trial.plan for peak in compress(peaks, may_win)])
    seeds = _apart(plans, climber.active.size, 0.01, len(plans))
    best = _highest([_settled(climber, seed, first_step=1 / 128) for seed in seeds])
    return [best, *compress(peaks, np.logical_not(may_win))]


def _sampled(climber: Climber, extremes: Rows) -> Climber:
    """The same on a sample, in which a scenario weighs as often as it is drawn."""
    criterion = climber.criterion
    some = drawn(criterion.repeats, len(climber.futures), _SAMPLED)
    if criterion.share * _SAMPLED < 10:
        some = np.r_[some, np.setdiff1d(extremes, some)]
    places, counts = np.unique(some, return_counts=True)
    repeats = counts.astype(float) if counts.max() > 1 else None
    return Climber(
        climber.futures.only(places), replace(criterion, repeats=repeats), climber.active
    )


def _among_few(climber: Climber, known: Floats) -> Peak:
    return _highest([_settled(climber, seed, 1 / 8) for seed in _seeds(climber, known, count=5)])


def _by_exchange(climber: Climber, known: Floats, some: Rows) -> Peak:
    """The best plan for a few scenarios is the best for all once its worst is among those few."""
    idle = _all_idle(climber, known[0])
    for _ in range(_MOST_EXCHANGES):
        peak = _among_few(climber.among(some), known)
        trial = climber.futures.at(peak.trial.plan)
        gains = np.nan_to_num(trial.gains, nan=-np.inf)
        if peak.value == -np.inf:
            return Peak(trial, -np.inf)
        if gains.min() >= gains[some].min():
            return Peak(trial, climber.criterion.sought(gains)[0])
        # No plan can beat the best for a few, so one that leaves all idle need only match that.
        if idle is not None and not _is_better(gains[some].min(), idle):
            return idle
        worse = np.argsort(gains)[: (gains < gains[some].min()).sum()]
        some = np.union1d(some, np.r_[worse[:16], worse[:: -(-len(worse) // 16)]])
    return _settled(climber, trial.plan, 1 / 128)


def _all_idle(climber: Climber, plan: Floats) -> Peak | None:
    """The plan past every edge, if there is any and it is allowed."""
    allowed = climber.active.allowed
    has_edges = np.array([len(edges) > 0 for edges in allowed.edges])
    plan = np.where(has_edges, allowed.most * (1 + 1e-6), allowed.rounded(plan))
    trial = climber.futures.at(np.clip(plan, allowed.lower, allowed.upper))
    is_idle = len(trial.idle) == len(trial.gains)
    return Peak(trial, climber.criterion.sought(trial.gains)[0]) if is_idle else None


def _highest(peaks: list[Peak]) -> Peak:
    return max(peaks, key=lambda peak: peak.value)


def _values(climber: Climber, plans: Floats) -> Floats:
    values, count = [], max(2**20 // len(climber.futures), 1)
    for some in np.split(plans, range(count, len(plans), count)):
        for gains in climber.futures.under_each(some):
            values.append(-np.inf if np.isnan(gains).any() else climber.criterion.sought(gains)[0])
    return np.array(values)


def _seeds(climber: Climber, known: Floats, count: int) -> Floats:
    """The best of a scan that are not next to each other, and the likeliest and best known plans.

    Where selling nothing is allowed, its plateau may fill the top of the scan.
    """
    allowed, size = climber.active.allowed, climber.active.size
    plans = _scan(known, allowed, size, min(max(_SCANNED // len(climber.futures), 64), 4096))
    values = _values(climber, plans)
    order = np.argsort(-values, kind="stable")[: max(np.isfinite(values).sum(), count)]
    best = _apart(plans[order], size, 0.05, count)
    best_known = plans[np.argmax(values[: min(len(known), len(plans) // 5 + 1)])]
    return _apart(np.vstack([best, plans[0], best_known]), size, 0.05, count + 2)


def _scan(known: Floats, allowed: Allowed, size: Floats, count: int) -> Floats:
    """Known plans, plans around them, and plans as far out as any scenario could want."""
    low, high = known.min(axis=0), known.max(axis=0)
    width = np.maximum(high - low, size / 4)
    least = np.where(np.isfinite(allowed.least), allowed.least, low - 4 * width)
    # Just past the last bound, a plan may leave every scenario idle.
    most = np.where(np.isfinite(allowed.most), allowed.most + 1e-6 * size, high + 4 * width)
    boxes = [
        (np.maximum(low - width / 2, least), np.minimum(high + width / 2, most)),
        (least, most),
    ]
    points = sequences.Sobol(len(size), 0)
    shares = np.column_stack([points.column(i, 0, 3 * count // 8) for i in range(len(size))])
    plans = [known[: count // 4]]
    for box in boxes:
        start, end = np.clip(box, allowed.lower, allowed.upper)
        plans.append(start + shares * (end - start))
    plans += [np.where(np.eye(len(size), dtype=bool), end, known[0]) for end in (least, most)]
    found = np.vstack(plans)
    found = np.clip(allowed.rounded(found), allowed.lower, allowed.upper)
    return found[np.sort(np.unique(found, axis=0, return_index=True)[1])]


def _apart(plans: Floats, size: Floats, distance: float, count: int) -> Floats:
    """The first few plans that are not near an earlier one."""
    chosen: list[Floats] = []
    while len(plans) and len(chosen) < count:
        chosen.append(plans[0])
        plans = plans[(np.abs(plans - plans[0]) > distance * size).any(axis=1)]
    return np.array(chosen)


def _is_better(value: float, peak: Peak) -> bool:
    if peak.value == -np.inf:
        return value > peak.value
    scale = np.abs(peak.trial.gains + peak.trial.futures.offsets).mean()
    return bool(value > peak.value + _NOTICEABLE * scale)


def _whole(climber: Climber, plan: Floats, first_step: float, *precision: float) -> Peak:
    """A climb, then ever shorter moves of the whole numbers, each with a climb of the others."""
    peak, allowed = climber.climb(plan, *precision), climber.active.allowed
    lower, upper, whole = allowed.lower, allowed.upper, allowed.whole
    axes = np.eye(len(plan))[whole]
    steps, seen = np.ceil(first_step * climber.active.size), {peak.trial.plan[whole].tobytes()}
    while len(axes):
        moves, is_last = [*(axes * steps), *(-axes * steps)], (steps[whole] == 1).all()
        if is_last and len(axes) <= _MOST_PAIRED:
            moves += [first - second for first, second in permutations(axes, 2)]
        for tried in np.clip(peak.trial.plan + np.array(moves), lower, upper):
            if (key := tried[whole].tobytes()) not in seen:
                seen.add(key)
                if _is_better((other := climber.climb(tried, *precision)).value, peak):
                    peak = other
                    break
        else:
            if is_last:
                break
            steps = np.ceil(steps / 2)
    return peak


def _settled(climber: Climber, plan: Floats, first_step: float) -> Peak:
    """The peak from a plan. Gradients cannot see a jump, so plans around it are polled too."""
    peak, climbs = _whole(climber, plan, first_step), True
    count = len(climber.futures)
    if peak.value == -np.inf or (peak.smooth and _hides_jumps(climber, peak.trial.idle)):
        return peak
    shares = 0.5 ** np.arange(1, 26, 0.5 if count <= 256 else 2)
    for _ in range(_MOST_POLLS):
        plans = _around(peak.trial.plan, shares, climber)
        values = _values(climber, plans)
        if not _is_better(values.max(), peak):
            break
        peak = Peak(climber.futures.at(plans[values.argmax()]), values.max())
        if climbs:
            higher = _whole(climber, peak.trial.plan, _ONE_AT_A_TIME)
            climbs, peak = count <= _FEW or _is_better(higher.value, peak), _highest([peak, higher])
    return _tidied(climber, peak)


def _hides_jumps(climber: Climber, idle: Rows) -> bool:
    """Whether every scenario, and the idle ones together, are too unlikely for a jump to show."""
    if (repeats := climber.criterion.repeats) is None:
        return len(climber.futures) > max(_MANY, 1000 * len(idle))
    return bool(repeats.sum() > max(_MANY * repeats.max(), 1000 * repeats[idle].sum()))


def _around(plan: Floats, shares: Floats, climber: Climber) -> Floats:
    allowed = climber.active.allowed
    axes = np.diag(climber.active.size)[~allowed.whole]
    moves = np.r_[shares, -shares][:, None, None] * axes
    plans = np.vstack([plan, *(plan + moves)])
    for axis, edges in enumerate(allowed.edges):
        at = np.searchsorted(edges, plan[axis])
        near = edges[max(at - _EDGES, 0) : at + _EDGES, None] * (1 + 1e-8)
        plans = np.vstack([plans, np.where(np.arange(len(plan)) == axis, near, plan)])
    return np.unique(np.clip(plans, allowed.lower, allowed.upper), axis=0)


def _tidied(climber: Climber, peak: Peak) -> Peak:
    """A peak on a kink is found to ten digits or so. The kink itself is often a round number."""
    for axis, value in enumerate(peak.trial.plan):
        if value != (short := float(f"{value:.7g}")) and abs(short - value) < 1e-8 * abs(value):
            plan = np.where(np.arange(len(peak.trial.plan)) == axis, short, peak.trial.plan)
            if (found := _values(climber, plan[None])[0]) >= peak.value - 1e-11 * abs(peak.value):
                peak = Peak(climber.futures.at(plan), found)
    return peak
