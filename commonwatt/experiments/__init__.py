"""Sweeps and scaling studies: many plans, each in a process of its own, and one table."""
