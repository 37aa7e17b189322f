"""Clusters and feeders: coordinators that are children of other coordinators."""
