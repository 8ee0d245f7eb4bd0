"""Newton iterations, certificates and derivatives of the optimum, for any model."""
