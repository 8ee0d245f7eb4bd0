"""The farm's result columns, with their units, and what its flags mean."""

_SOURCES = ("purchase", "setup", "feeding", "holding", "inspection")

MEASURES = {
    "profit": "money/time",
    "demand": "weight/time",
    "cycle_time": "time",
    "growth_time": "time",
    "emissions": "emission/time",
}

# The columns that have elasticities.
RESPONSES = ("order_quantity", "backorder_quantity", "price", "profit", "emissions")

# Each meaning ends a sentence that begins "12 plans".
FLAGS = {
    "price_at_bound": "have their price at a floor, a cap or a fixed price",
    "inspection_too_slow": (
        "sell faster than inspection supplies; respect_inspection_rate forbids that"
    ),
    "cycle_shorter_than_growth": (
        "order again before the flock has grown; respect_growth_time forbids that"
    ),
}

_MONEY = (
    "revenue",
    "revenue_sales",
    "revenue_salvage",
    *(f"cost_{source}" for source in (*_SOURCES, "backorder", "carbon")),
)
COSTS = {
    **dict.fromkeys(_MONEY, "money/time"),
    **{f"emissions_{source}": "emission/time" for source in _SOURCES},
}
TIMING = dict.fromkeys(
    ["backorder_inspection_time", "inspection_time", "depletion_time", "shortage_time"], "time"
)
