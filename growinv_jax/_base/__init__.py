"""What every layer may use: paths, notices, Arrow's memory, and the package's own source."""
