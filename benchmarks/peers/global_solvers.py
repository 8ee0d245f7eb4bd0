"""The farm for two deterministic global solvers, MAiNGO and SCIP, one scenario at a time.

They get every help that we could give: variables near 1, the backorders as a share of the lot,
constants folded and terms cancelled by hand, and a far smaller box than ours.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import maingopy
import pyscipopt

Row = Mapping[str, float]

_LOT, _PROFIT, _YEARS = 1e5, 1e5, 0.5  # kg, $ and years, as the solvers' units
_MOST_SECONDS = 20
# The good weight of a lot, the share of it that waits, and demand's share of its most.
_BOX = ((0.01, 100.0), (0.0, 1.0), (0.001, 0.999))


def _formulas(p: Row, x: Any, number: Callable[[float], Any], ops: Any) -> tuple[Any, Any]:
    """The profit, and the emissions over their cap. Only feed emits on the broiler farm."""
    lot, waits, share = x
    top, good = p["asymptotic_weight"], 1 - p["defect_mean"]
    ratio = p["growth_constant"] / (top - p["target_weight"])
    fed = top * math.log(ratio * top / (1 + p["growth_constant"])) / p["growth_rate"]
    animals, waste, scale = (
        1 / (p["target_weight"] * good),
        p["defect_mean"] / good,
        p["demand_scale"],
    )
    emitted = p["feeding_emissions"] * fed * animals
    unit_cost = (p["purchase_cost"] * p["newborn_weight"] + p["feeding_cost"] * fed) * animals
    unit_cost += (
        p["inspection_cost"] / good - p["salvage_price"] * waste + p["carbon_tax"] * emitted
    )
    assert p["demand_power"] == 2
    price = number(math.sqrt(scale / p["price_sensitivity"])) * ops.sqrt(1 - share)

    if decay := p.get("decay_rate"):
        # The first two variables are then how long stock lasts and demand waits: less cancels.
        lasts, short = lot * number(_YEARS / 100), waits * number(_YEARS)
        stocked = (ops.exp(number(decay) * lasts) - 1) * number(1 / decay)  # in years of demand
        bought, sales = stocked + short, number(scale) * share
        on_sale = (stocked - lasts) * number(1 / decay)
        inspected = sales * number(1 / p["inspection_rate"]) * bought
        inspected *= number(waste * (1 + waste)) * bought + short
        held = on_sale + number((p["defect_cv"] * waste) ** 2 / 2) * bought**2 + inspected
        bills = number(p["holding_cost"]) * held + number(p["backorder_cost"] / 2) * short**2
        bills += number(unit_cost * decay) * on_sale
        cycle = sales * bills + number(p["setup_cost"])
        profit = sales * (price - number(unit_cost)) - cycle / (lasts + short)
        return profit / number(_PROFIT), 0.0
    inspected = number(scale / p["inspection_rate"]) * share * (number(waste * (1 + waste)) + waits)
    held = (1 - waits) ** 2 / 2 + number((p["defect_cv"] * waste) ** 2 / 2) + inspected
    stock = number(p["holding_cost"]) * held + number(p["backorder_cost"] / 2) * waits**2
    bills = number(scale) * share * (number(unit_cost) + number(p["setup_cost"] / _LOT) / lot)
    profit = number(scale) * share * price - bills - number(_LOT) * lot * stock
    return profit / number(_PROFIT), number(
        emitted * scale / p.get("emission_cap", math.inf)
    ) * share


def maingo(p: Row, gap: float) -> float:
    """The proved profit."""

    class Farm(maingopy.MAiNGOmodel):
        def get_variables(self) -> list[Any]:
            kind = maingopy.VT_CONTINUOUS
            return [maingopy.OptimizationVariable(maingopy.Bounds(*ends), kind) for ends in _BOX]

        def evaluate(self, x: Any) -> Any:
            # A constant that is not wrapped is rounded to float32.
            profit, load = _formulas(p, x, maingopy.FFVar, maingopy)
            result = maingopy.EvaluationContainer()
            result.objective = -profit
            if "emission_cap" in p:
                result.ineq = [load - 1]
            return result

    model = Farm()
    solver = maingopy.MAiNGO(model)
    for name, value in {
        "epsilonR": gap,
        "epsilonA": 1e-9,
        "maxTime": _MOST_SECONDS,
        "loggingDestination": 0,
        "writeResultFile": 0,
    }.items():
        solver.set_option(name, value)
    assert solver.solve() == maingopy.GLOBALLY_OPTIMAL
    return -_PROFIT * solver.get_objective_value()


def scip(p: Row, gap: float, seconds: float) -> tuple[float, bool]:
    """The best profit, and whether it was proved in the time."""
    model = pyscipopt.Model()
    model.hideOutput()
    x, gain = [model.addVar(lb=lo, ub=hi) for lo, hi in _BOX], model.addVar(lb=None)
    profit, load = _formulas(p, x, float, pyscipopt)
    model.addCons(gain <= profit)
    if "emission_cap" in p:
        model.addCons(load <= 1)
    model.setObjective(gain, "maximize")
    model.setParams({"limits/gap": gap, "limits/time": seconds})
    model.optimize()
    return _PROFIT * model.getObjVal(), model.getStatus() in ("optimal", "gaplimit")
