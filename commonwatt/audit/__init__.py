"""Audits a written plan by plain arithmetic.

It reads the devices' parameters and nothing else of them: no model, no solver, no settlement.
A mistake in the MILP therefore cannot hide itself here.
"""

from commonwatt.audit.plan import verify

__all__ = ["verify"]
