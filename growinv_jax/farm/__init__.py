"""The paper's farm, as one model that plugs into the engine. `economics` has its profit."""
