"""Wires agents to a coordinator, runs the baselines, and turns the outcome into results."""
