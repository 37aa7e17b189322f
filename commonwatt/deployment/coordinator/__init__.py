"""The coordinator of a community, or of a group, as a process."""
