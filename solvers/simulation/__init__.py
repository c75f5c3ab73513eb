"""Simulation. It shares nothing with the exact solvers but the matrices of the sources."""
