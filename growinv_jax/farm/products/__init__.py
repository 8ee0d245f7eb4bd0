"""Several products as they run, with NumPy alone. Each is solved alone wherever that helps."""
