"""The model's equations for the peers that differentiate them, in any array library ``xp``."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Terms(NamedTuple):
    """The parameters, combined once before the iterations."""

    pi: Any
    rho: Any
    n: Any
    unit: Any
    K: Any
    H: Any
    b: Any
    r: Any
    w1: Any
    x: Any
    M: Any


def terms(xp: Any, inputs: Sequence[Any]) -> Terms:
    pi, rho, n, v, K, h, b, c, p, z, tax, Ke, he, ce, pe, ze = inputs[:16]
    r, alpha, beta, lam, w0, w1, x, cv = inputs[16:]
    fed = alpha / lam * xp.log(alpha * beta / ((alpha - w1) * (1 + beta)))
    unit = (((p + tax * pe) * w0 + (c + tax * ce) * fed) / w1 + z + tax * ze - v * x) / (1 - x)
    M = (1 - x) ** 2 + (cv * x) ** 2
    return Terms(pi, rho, n, unit, K + tax * Ke, h + tax * he, b, r, w1, x, M)


def _demand(xp: Any, t: Terms, s: Any) -> Any:
    return t.pi - t.rho * xp.exp(t.n * xp.log(s))


def profit(xp: Any, t: Terms, y: Any, B: Any, s: Any) -> Any:
    D, Q, m = _demand(xp, t, s), y * t.w1, 1 - t.x
    stock = Q * t.M / (2 * m) - B + D / t.r * (Q * t.x / m + B)
    return D * (s - t.unit) - t.H * stock - (t.K * D + (t.H + t.b) * B * B / 2) / (Q * m)


def plan_at(xp: Any, t: Terms, s: Any) -> tuple[Any, Any, Any]:
    """Equations (30) and (31)."""
    D, m = _demand(xp, t, s), 1 - t.x
    share = m * (1 - D / t.r) * t.H / (t.H + t.b)
    Q = xp.sqrt(2 * D * t.K / (t.H * (t.M + 2 * D * t.x / t.r) - share**2 * (t.H + t.b)))
    return Q / t.w1, Q * share, s


def start(xp: Any, t: Terms) -> tuple[Any, Any, Any]:
    """The price of greatest revenue, and the best lot at that price."""
    return plan_at(xp, t, xp.exp(xp.log(t.pi / (t.rho * (t.n + 1))) / t.n))
