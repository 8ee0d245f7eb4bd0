"""Units of measure, under one rule: a unit is understood whole, or its numbers stay as typed.

`words` is the dictionary, `parsing` reads a text with it, and `conversion` holds the result against
a parameter and the `Units` that the user declared.
"""

from growinv_jax.tables.units.declared import NO_UNITS, Units

__all__ = ["NO_UNITS", "Units"]
