"""A thin sparse-matrix layer over the LP and MILP solvers."""
