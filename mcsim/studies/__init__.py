"""What is worked out from a finished run with the help of the optimiser or a solver."""
