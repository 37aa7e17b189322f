"""The time axis, series and their file readers, and tariffs."""
