"""Turns a mix of relaxed offers into a real plan for every member."""
