"""Devices as they really run: each keeps its state and obeys physics, whatever it is told."""
