"""Proofs of the optimum, against general global solvers, in processor time."""

import time
from typing import Any

import numpy as np
import pandas as pd

import growinv_jax as gi
from benchmarks.peers import global_solvers as peers
from benchmarks.timing import Log
from growinv_jax.farm.inputs.presets import preset

_GAP, _FARMS = 1e-6, 40
_SCIP_FARMS, _SCIP_SECONDS = 4, 1.0  # it is slow
_VARIED = ("demand_scale", "setup_cost", "holding_cost", "backorder_cost", "feeding_cost")


def proofs(log: Log) -> None:
    """Farms within 10% of the broiler farm. Our time includes the solve and the DataFrame."""
    base, rng = preset("broiler"), np.random.default_rng(0)
    farms = pd.DataFrame({name: base[name] * rng.uniform(0.9, 1.1, _FARMS) for name in _VARIED})
    _race(log, "the paper's model as a general one", gi.growing_items.extend(), farms, base)
    _race(log, "emission_cap", "emission_cap", farms.assign(emission_cap=1e6), base)
    _race(log, "deterioration", "deterioration", farms.assign(decay_rate=0.5), base)


def _race(log: Log, name: str, model: Any, farms: pd.DataFrame, base: dict[str, float]) -> None:
    rows = [base | row for row in farms.to_dict("records")]

    def agree(answers: dict[str, Any]) -> None:
        ours, (profits, closed) = answers["prove"], zip(*answers["SCIP"], strict=True)
        assert set(ours["optimality"]) == {"global"}
        np.testing.assert_allclose(answers["MAiNGO"], ours["profit"], rtol=1e-5)
        np.testing.assert_allclose(profits, ours["profit"][:_SCIP_FARMS], rtol=1e-3)
        print(f"{name}: SCIP proved {sum(closed)} of {_SCIP_FARMS}, in {_SCIP_SECONDS:g} s each")

    contenders = {
        "prove": lambda: gi.solve(farms, base="broiler", model=model, prove=_GAP),
        "MAiNGO": lambda: [peers.maingo(row, _GAP) for row in rows],
        "SCIP": lambda: [peers.scip(row, _GAP, _SCIP_SECONDS) for row in rows[:_SCIP_FARMS]],
    }
    sizes = dict.fromkeys(contenders, _FARMS) | {"SCIP": _SCIP_FARMS}
    s = log.race(
        f"proofs: {name}", contenders, rows=sizes, repeats=3, check=agree, clock=time.process_time
    )
    log.target(f"proof of {name}: times as fast as MAiNGO", s["MAiNGO"] / s["prove"], at_least=10)
