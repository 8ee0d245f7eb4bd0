"""Where a sheet's table is, what each of its columns is, and what a result's columns mean.

`layout` finds the names, and which way they run; `across` or `down` then makes a grid. `headings`
looks its columns up in `names`, and `body` parts the scenarios from what stands under them.
"""
