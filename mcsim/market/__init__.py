"""One slice of the market: prices, a balanced schedule and its gap."""
