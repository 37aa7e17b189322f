"""A finished plan: its solution, tables, bills and report."""
