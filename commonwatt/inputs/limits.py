"""The most that an input may hold. Each is well above real use, and is checked before the work."""

FILE_BYTES = 500_000_000
"""Also of a spreadsheet or a Parquet file once it is unpacked."""
MEMBERS = 1_000_000
DAYS = 3700
PLAN_DAYS = 31
MEMBER_STEPS = 200_000_000
GROUP_DEPTH = 100
NESTING = 100
ALIAS_VALUES = 20_000_000
"""That YAML aliases may add when they are written out."""
