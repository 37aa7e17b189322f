"""A connection to the grid: a member's meter or a group's feeder."""

import math

from commonwatt.inputs.documents.schema import NonNegative, Section


class Connection(Section):
    """The most power that may be drawn and fed in. Without a limit, any is allowed."""

    import_limit_kw: NonNegative | None = None
    export_limit_kw: NonNegative | None = None

    @property
    def net_range_kw(self) -> tuple[float, float]:
        """The least and the most net draw allowed."""
        return (
            -math.inf if self.export_limit_kw is None else -self.export_limit_kw,
            math.inf if self.import_limit_kw is None else self.import_limit_kw,
        )
