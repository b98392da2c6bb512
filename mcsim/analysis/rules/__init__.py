"""The model's rules, restated for verification apart from the optimiser."""
