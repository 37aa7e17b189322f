"""Builds the members' MILP from their devices and meters."""
