"""What does the farm earn after its labour, its buildings and the vet?"""

from typing import Any

import growinv_jax as gi

from .flock import flock

farm = gi.growing_items


def cost_of_animals(x: Any, p: Any) -> Any:
    """It is paid as they are placed, so also for those that die."""
    return p.cost_per_animal * x.animals_bought * farm.cycle(x, p).worth_at(-x.growth_time)


enterprise = flock.extend(
    name="enterprise",
    profit=lambda x, p: flock.profit(x, p) - x.cost_of_animals - x.cost_while_empty,
    parameters={
        "cost_per_animal": gi.Parameter(
            default=0,
            at_least=0,
            unit="money/animal",
            meaning="other costs of each animal placed, such as vet, litter, fuel and catching",
        ),
        "fixed_cost": gi.Parameter(
            default=0,
            at_least=0,
            unit="money/time",
            meaning="labour, buildings and overheads, paid even when nothing is sold",
        ),
    },
    terms={"cost_of_animals": cost_of_animals, "cost_while_empty": lambda x, p: p.fixed_cost},
)
