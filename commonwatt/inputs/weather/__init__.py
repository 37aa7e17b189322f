"""The weather, and the series that follow from it."""
