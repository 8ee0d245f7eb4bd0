"""The spec that ``growinv init`` writes."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from growinv_jax.farm.inputs.parameters import LIMITS, PARAMETERS
from growinv_jax.farm.inputs.presets import preset
from growinv_jax.modelling.values import Values

if TYPE_CHECKING:
    from growinv_jax.solver.compiled import CompiledModel

_HEAD = """\
# A sweep. Check it with `growinv sweep FILE --dry-run`, and run it with `growinv sweep FILE`.

base = "example3"                # example1, example2, example3, broiler, or a file
# outputs = ["costs", "timing", "certificate"]
# elasticities = ["carbon_tax"]  # adds elasticity_<output>_to_carbon_tax
# compression = "zstd"           # none, snappy, zstd, gzip

# Example 3's units, to name the numbers in reports. The preset broiler has its own.
# [units]
# money = "ZAR"
# weight = "g"
# time = "year"
# emission = "t CO₂"

[design]
kind = "grid"  # grid, one_at_a_time, table, random, latin_hypercube, sobol, saltelli, morris
# size = 4096         # the sampled kinds need it
# seed = 0
# correlation = [["setup_cost", "holding_cost", 0.6]]
# file = "farms.csv"  # the kind table needs it

[vary]
setup_cost = [1000, 1200, 1400]
carbon_tax = { min = 0.001, max = 1, steps = 100, scale = "log" }
holding_cost = { percent = 20, steps = 5 }
# In a sampled kind, leave out the steps, or name a distribution:
# growth_rate = { distribution = "normal", mean = 40, sd = 2 }

[set]
# Values over the base's, for parameters that do not vary. Any consistent units serve.
"""


def growers_broiler() -> dict[str, float]:
    """The broiler farm's demand, feed and chicks, as the figures that its grower would have."""
    p, price, feed = Values(**preset("broiler")), 2.0, 0.6
    top, lost = p.asymptotic_weight, p.price_sensitivity * price**p.demand_power
    left = (top - p.target_weight) * (1 + p.growth_constant)
    fed = top / p.growth_rate * math.log(top * p.growth_constant / left)
    figures = {
        "usual_price": price,
        "usual_demand": p.demand_scale - lost,
        "price_elasticity": p.demand_power * lost / (p.demand_scale - lost),
        "feed_price": feed,
        "feed_conversion": p.feeding_cost * fed / (feed * p.target_weight),
        "feed_footprint": feed * p.feeding_emissions / p.feeding_cost,
        "newborn_price": p.purchase_cost * p.newborn_weight,
        "flock_mortality": 0.0,
    }
    return {name: float(f"{value:.13g}") for name, value in figures.items()}


def starter_spec() -> str:
    """A small grid, with every parameter listed in a comment."""
    example = preset("example3") | {"min_price": 0, "max_price": 10, "fixed_price": 6}
    example |= {"max_order_quantity": 30, "min_cycle_time": 0.5}
    example |= {"houses": 2, "clean_out_time": 0.04}
    lines = []
    for name, known in (PARAMETERS | LIMITS).items():
        setting = f"{name} = {'true' if known.boolean else example[name]}"
        unit = f" [{known.unit}]" if known.unit else ""
        lines.append(f"# {setting:31} # {known.meaning}{unit}; {known.valid_range}\n")
    return _HEAD + "".join(lines)


def library_spec(
    model: "CompiledModel",
    question: str,
    settings: Mapping[str, Any],
    vary: Mapping[str, list[float]],
) -> str:
    """A small grid on the broiler farm, with the model's own parameters explained."""

    def line(name: str, value: Any) -> str:
        known = model.accepted[name]
        unit = f" [{known.unit}]" if known.unit else ""
        return f"{f'{name} = {value}':31} # {known.meaning}{unit}; {known.valid_range}"

    usual, base = (
        PARAMETERS | LIMITS,
        "broiler_grower" if "price_taker" in model.name else "broiler",
    )
    others = [
        f"# {line(name, str(bool(known.default)).lower() if known.boolean else known.default)}"
        for name, known in model.inputs.items()
        if {name, name.rpartition("_")[0]}.isdisjoint([*usual, *settings, *vary])
    ]
    lines = [
        f"# {question}",
        f"# The values are illustrative. `growinv models '{model.name}'` lists every parameter.",
        f'\nmodel = "{model.name}"\nbase = "{base}"\n\n[vary]',
        *(line(*each) for each in vary.items()),
        "\n[set]",
        *(line(*each) for each in settings.items()),
        *others,
    ]
    return "\n".join(lines) + "\n"
