"""Linear expressions, mixed-integer problems, and the back ends that solve them."""
