"""The peer to beat: hand-derived Newton in log price, in parallel, with fast-math.

It stops each row early, and checks nothing: no ranges, no bounds, no second peak.
"""

from math import exp, log, sqrt

import numba
import numpy as np
import pandas as pd

from benchmarks.scenarios import ANSWERS, INPUTS


@numba.njit(parallel=True, fastmath=True, error_model="numpy")
def _kernel(columns: tuple[np.ndarray, ...], out: np.ndarray) -> None:
    (pi, rho, n, v, K, h, b, c, p, z, tax, Ke, he, ce, pe, ze) = columns[:16]
    (r, alpha, beta, lam, w0, w1, x, cv) = columns[16:]
    for i in numba.prange(len(pi)):
        m = 1 - x[i]
        fed = alpha[i] / lam[i] * log(alpha[i] * beta[i] / ((alpha[i] - w1[i]) * (1 + beta[i])))
        animal = (p[i] + tax[i] * pe[i]) * w0[i] + (c[i] + tax[i] * ce[i]) * fed
        unit = (animal / w1[i] + z[i] + tax[i] * ze[i] - v[i] * x[i]) / m
        setup, hold, pace = K[i] + tax[i] * Ke[i], h[i] + tax[i] * he[i], 1 / r[i]
        share = hold / (hold + b[i])
        # The lot cost is sqrt(P) for a cubic P = D (a1 + a2 D + a3 D²), while D < r.
        scale, per_m2 = 2 * setup * hold, 1 / (m * m)
        a1 = scale * (1 + (cv[i] * x[i]) ** 2 * per_m2 - share)
        a2 = scale * 2 * pace * (x[i] * per_m2 + share)
        a3 = -scale * share * pace * pace

        lost = pi[i] / (n[i] + 1)
        s = exp(log(lost / rho[i]) / n[i])
        for _ in range(50):
            D = pi[i] - lost
            per_cost = 1 / sqrt(D * (a1 + D * (a2 + D * a3)))
            cost1 = (a1 + D * (2 * a2 + 3 * a3 * D)) * per_cost / 2
            cost2 = (a2 + 3 * a3 * D - cost1 * cost1) * per_cost
            D1, margin = -n[i] * lost, s - unit - cost1
            slope = s * D + D1 * margin
            step = -slope / (s * (D + 2 * D1) + D1 * (n[i] * margin - D1 * cost2))
            if abs(step) < 1e-6:  # the next error is the square of this, and exp is linear here
                s, lost = s * (1 + step), lost * (1 + n[i] * step)
                break
            s, lost = s * exp(step), lost * exp(n[i] * step)

        D = pi[i] - lost
        cost = sqrt(D * (a1 + D * (a2 + D * a3)))
        lot = 2 * setup * D / cost
        out[0, i] = lot / (m * w1[i])
        out[1, i] = lot * share * (1 - D * pace)
        out[2, i] = s
        out[3, i] = D * (s - unit) - cost


def solve(scenarios: pd.DataFrame) -> pd.DataFrame:
    out = np.empty((len(ANSWERS), len(scenarios)))
    _kernel(tuple(scenarios[name].to_numpy() for name in INPUTS), out)
    return pd.DataFrame(out.T, columns=ANSWERS, copy=False)
