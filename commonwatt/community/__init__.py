"""The community file: its schema, loading, checks, and a generator of communities."""
