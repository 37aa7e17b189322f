"""Compiled agents, which answer for many plain homes at once without a solver.

Where importing and exporting have the same price, a home falls apart into its devices, and each
of those has an exact answer. docs/algorithm.md has the method.
"""
