"""Prices, the cluster tree and settlement. Nothing here knows what a device is."""
