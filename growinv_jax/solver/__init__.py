"""Newton iterations, certificates and derivatives of the optimum: arrays in, arrays out."""
