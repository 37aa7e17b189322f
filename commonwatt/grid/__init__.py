"""The electrical grid under a community."""
