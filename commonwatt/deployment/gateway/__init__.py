"""The process in a member's home."""
