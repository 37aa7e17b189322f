"""Negotiating in real time: scenarios ahead, and in each step bids and a cleared price."""
