"""Geometry, evidence, the solver and one robot's estimator. No I/O and no clock."""
