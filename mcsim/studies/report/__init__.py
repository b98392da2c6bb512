"""A run's tables and plots, and the page that shows them."""
