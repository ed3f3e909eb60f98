"""Optimal control: Pontryagin's conditions, solvers, and the comparison of strategies."""
