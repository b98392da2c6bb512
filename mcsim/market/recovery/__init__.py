"""From the loop's mix of schedules to one schedule that balances exactly."""
