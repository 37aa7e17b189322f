"""Agents and coordinators as separate processes on separate machines."""
