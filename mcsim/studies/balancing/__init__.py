"""What follows a finished run: the cost of holding reserve, imbalances, and their balancing. After Ortner 2017."""
