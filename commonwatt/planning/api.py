"""`commonwatt.plan`, whose arguments are the fields of `Options`."""

import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import ParamSpec, TypeVar

from commonwatt.community.schema import Community
from commonwatt.planning.options import Options
from commonwatt.planning.planner import run
from commonwatt.results.plan import Plan
from commonwatt.results.run_log import Progress, RunLog

Fields = ParamSpec("Fields")
Record = TypeVar("Record")
Result = TypeVar("Result")


def _taking_fields_of(
    record: Callable[Fields, Record],
) -> Callable[[Callable[[Record], Result]], Callable[Fields, Result]]:
    """Turn a function of a record into one of its fields, for callers, `help` and type checkers."""

    def decorate(function: Callable[[Record], Result]) -> Callable[Fields, Result]:
        returned = inspect.signature(function).return_annotation
        signature = inspect.signature(record).replace(return_annotation=returned)

        @wraps(function)
        def call(*args: Fields.args, **kwargs: Fields.kwargs) -> Result:
            try:
                signature.bind(*args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            return function(record(*args, **kwargs))

        types = {name: parameter.annotation for name, parameter in signature.parameters.items()}
        call.__annotations__ = types | {"return": returned}
        vars(call)["__signature__"] = signature
        return call

    return decorate


@dataclass(frozen=True)
class _FirstArgument:
    community: Community


@dataclass(frozen=True)
class _Arguments(Options, _FirstArgument):
    """The community, the options, then `progress`: the fields of the last base come first."""

    progress: Callable[[Progress], None] | None = field(default=None, kw_only=True)


@_taking_fields_of(_Arguments)
def plan(arguments: _Arguments) -> Plan:
    """Schedule every device of a community. The arguments are the flags of `commonwatt plan`.

    `progress` is called after each round. Raises `InfeasibleError` if there is no plan, and a plain
    `CommonwattError` if none was found in time.
    """
    return run(arguments.community, arguments, RunLog(time.time(), arguments.progress))
