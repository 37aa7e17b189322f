"""Prepares the folders that an operator hands out."""
