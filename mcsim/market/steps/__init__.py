"""The steps of one iteration of the coordination loop, one module for each kind of participant."""
