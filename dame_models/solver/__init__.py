"""Pyomo writes a model once; HiGHS solves it many times through arrays. Only this package knows highspy."""
