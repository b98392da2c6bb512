"""A stage as a network of zone-hours and reservoir-hours, in which energy is routed exactly."""
