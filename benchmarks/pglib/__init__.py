"""The unit commitment benchmarks of the IEEE PES Power Grid Lib (power-grid-lib/pglib-uc, CC BY 4.0).

Equations are named as that repository's MODEL.tex labels them. `check` and `milp` use nothing of mcsim.
"""
