"""The formats of tables. `formats.open_grid` tells a file's by its content, and opens it."""
