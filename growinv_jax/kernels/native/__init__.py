"""Compiles a JAX function of one scenario to one vector loop for the CPU.

`lowering` turns its jaxpr into a `graph`, by the tables in `primitives`, `arrays`, `indexing` and
`control`. `schedule` orders the graph, `emit` writes it as LLVM IR, `machine` compiles that, and
`runner` calls it.
"""
