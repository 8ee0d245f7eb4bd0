"""The library: models built on the farm, which `combine`. `growinv models` lists them."""

from functools import wraps

from growinv_jax.modelling.model import reading_no_globals
from growinv_jax.models._catalogue import combine
from growinv_jax.models.advertising import advertising
from growinv_jax.models.consignment import consignment
from growinv_jax.models.deterioration import deterioration
from growinv_jax.models.emission_cap import emission_cap
from growinv_jax.models.enterprise import enterprise
from growinv_jax.models.flock import flock
from growinv_jax.models.inflation import inflation
from growinv_jax.models.many_products import many_products as _many_products
from growinv_jax.models.nonlinear_holding import nonlinear_holding
from growinv_jax.models.partial_backorders import partial_backorders
from growinv_jax.models.price_taker import price_taker
from growinv_jax.models.rework import rework
from growinv_jax.models.shared_line import shared_line as _shared_line
from growinv_jax.models.shipments import shipments
from growinv_jax.models.slaughter_weight import slaughter_weight
from growinv_jax.models.stock_dependent_demand import stock_dependent_demand
from growinv_jax.models.supply_chain import supply_chain
from growinv_jax.models.trade_credit import trade_credit
from growinv_jax.models.volume_discounts import volume_discounts

__all__ = [
    "advertising",
    "combine",
    "consignment",
    "deterioration",
    "emission_cap",
    "enterprise",
    "flock",
    "inflation",
    "many_products",
    "nonlinear_holding",
    "partial_backorders",
    "price_taker",
    "rework",
    "shared_line",
    "shipments",
    "slaughter_weight",
    "stock_dependent_demand",
    "supply_chain",
    "trade_credit",
    "volume_discounts",
]


many_products = wraps(_many_products)(lambda n: reading_no_globals(_many_products(n)))
shared_line = wraps(_shared_line)(lambda n: reading_no_globals(_shared_line(n)))
for _name in {*__all__} - {"combine", "many_products", "shared_line"}:
    reading_no_globals(globals()[_name])
