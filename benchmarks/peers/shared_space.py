"""Other solvers for lots that share a store and a number of deliveries.

Each gets exact derivatives, the start that ours gets, and every core that it can use.
"""

import os
from functools import cache
from typing import Any

import casadi
import jax
import jax.numpy as jnp
import numpy as np
import optimistix
import pandas as pd
from slsqp_jax import SLSQP

from benchmarks.products import LEAST, SETUP, START

PRODUCTS = 5
LOTS = [f"lots_{i + 1}" for i in range(PRODUCTS)]
INPUTS = [f"{name}_{i + 1}" for name in ("sales", "holding") for i in range(PRODUCTS)]
INPUTS += ["room", "deliveries"]

_QUIET = {"print_header": False, "print_iter": False, "print_info": False, "error_on_fail": False}
_CASADI: dict[str, dict[str, Any]] = {
    "ipopt": {"ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-9}},
    "sqpmethod": {
        "qpsol": "qrqp",
        "qpsol_options": _QUIET,
        **dict.fromkeys(["print_header", "print_iteration", "print_status"], False),
    },
}


def _books(lots: Any, given: Any) -> tuple[Any, list[Any]]:
    """The cost, and what is left of the room and of the deliveries."""
    orders = [given[i] / lots[i] for i in range(PRODUCTS)]
    stock = sum(given[PRODUCTS + i] * lots[i] / 2 for i in range(PRODUCTS))
    used = sum(lots[i] for i in range(PRODUCTS))
    return SETUP * sum(orders) + stock, [given[-2] - used, given[-1] - sum(orders)]


@cache
def _mapped(method: str, rows: int) -> casadi.Function:
    lots, given = casadi.SX.sym("lots", PRODUCTS), casadi.SX.sym("given", len(INPUTS))
    cost, spare = _books(lots, given)
    problem = {"x": lots, "p": given, "f": cost, "g": casadi.vertcat(*spare)}
    options = {"print_time": False, "calc_lam_p": False, **_CASADI[method]}
    solver = casadi.nlpsol("solver", method, problem, options)
    inputs = casadi.MX.sym("given", len(INPUTS))
    found = solver(x0=START, p=inputs, lbx=LEAST, lbg=0, ubg=casadi.inf)
    one = casadi.Function("one", [inputs], [found["x"]])
    # IPOPT's linear solver is not safe on threads.
    return one.map(rows) if method == "ipopt" else one.map(rows, "thread", os.cpu_count() or 1)


def with_casadi(method: str, scenarios: pd.DataFrame) -> pd.DataFrame:
    inputs = np.ascontiguousarray(scenarios[INPUTS].to_numpy())
    lots = np.empty((len(inputs), PRODUCTS))
    buffer, run = _mapped(method, len(inputs)).buffer()
    buffer.set_arg(0, memoryview(inputs))
    buffer.set_res(0, memoryview(lots))
    run()
    return pd.DataFrame(lots, columns=LOTS)


def _slsqp(given: jax.Array) -> jax.Array:
    solver = SLSQP(
        ineq_constraint_fn=lambda lots, given: jnp.array(_books(lots, given)[1]),
        n_ineq_constraints=2,
        bounds=np.array([[LEAST, np.inf]] * PRODUCTS),
    )
    return optimistix.minimise(
        lambda lots, given: (_books(lots, given)[0], None),
        solver,
        jnp.full(PRODUCTS, START),
        given,
        has_aux=True,
        max_steps=100,
        throw=False,
    ).value


# Under one vmap, 32 rows did not finish in minutes.
_in_batches = jax.jit(lambda rows: jax.lax.map(_slsqp, rows, batch_size=8))


def with_slsqp_jax(scenarios: pd.DataFrame) -> pd.DataFrame:
    with jax.enable_x64(True):
        return pd.DataFrame(np.asarray(_in_batches(scenarios[INPUTS].to_numpy())), columns=LOTS)
