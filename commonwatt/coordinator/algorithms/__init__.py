"""Algorithms that find the community's prices."""
