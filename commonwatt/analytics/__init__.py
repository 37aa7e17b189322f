"""What meter readings alone can tell: past bills, and the size of a battery."""
