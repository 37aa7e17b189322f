"""YAML and JSON files: reading them, checking their keys, and wording their faults."""
