"""Ways to solve a member's MILP, each with a proved bound."""
