"""The `extensive` and `benders` engines: one plant's risk-averse MILP, closed or decomposed."""
