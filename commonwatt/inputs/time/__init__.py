"""The local clock, and the steps of a horizon."""
