"""One member: its devices, its MILP, the solvers, and the agent that answers for it."""
