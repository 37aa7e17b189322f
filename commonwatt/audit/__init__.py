"""Audits a written plan by plain arithmetic.

It reads the devices' parameters and nothing else of them: no model, no solver, no settlement.
A mistake in the MILP therefore cannot hide itself here. The one exception is a user's device
that does not state its running cost, which is then bounded by what its own model declares.
"""

from commonwatt.audit.dispatch import unchecked_devices
from commonwatt.audit.plan import verify

__all__ = ["unchecked_devices", "verify"]
