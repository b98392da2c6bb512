"""From a history of forecasts and outturns to a model of their errors."""
