"""What all parts of a community file have in common: strict keys and readable errors."""

import re
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import InitErrorDetails

from commonwatt.errors import InputError, suggestion
from commonwatt.inputs.documents.faults import Fault, report

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_REQUIRED = "this key is required"
Checked = TypeVar("Checked", bound=BaseModel)


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _printable(name: str) -> str:
    if not name.strip() or _CONTROL.search(name):
        raise ValueError("must be visible text on one line")
    return name


Number = Annotated[float, BeforeValidator(_not_a_flag)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Efficiency = Annotated[Number, Field(gt=0, le=1)]
Name = Annotated[str, AfterValidator(_printable)]


class Section(BaseModel):
    """A mapping in a user's file. Unknown keys are errors."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict) or data.keys() <= cls.__pydantic_fields__.keys():
            return data
        valid = [field.alias or name for name, field in cls.__pydantic_fields__.items()]
        hints = {key: suggestion(str(key), valid) for key in data if key not in valid}
        if not hints:
            return data
        known = {key: value for key, value in data.items() if key not in hints}
        faults = [Fault((str(key),), f"unknown key; {hint}") for key, hint in hints.items()]
        # What a misspelt key leaves missing is no fault of its own.
        for fault in faults_in(cls, known, info.context):
            if not fault.location:
                continue
            misspelt = f"mean '{fault.location[0]}'" in str(hints)
            if not (misspelt and fault.text == _REQUIRED):
                faults.append(fault)
        errors: list[InitErrorDetails] = [
            {"type": "value_error", "loc": location, "input": None, "ctx": {"error": text}}
            for location, text, _ in faults
        ]
        raise ValidationError.from_exception_data(cls.__name__, errors)

    def _derive(self, key: str, source: str, value: object) -> None:
        """Set `key` to the `value` that follows from the key `source`, which is None without it.

        A user gives exactly one of the two keys.
        """
        given = key in self.model_fields_set
        if given and value is not None:
            raise ValueError(f"give {key} or {source}, not both")
        if not given and value is None:
            raise ValueError(f"give {key} or {source}")
        if value is not None:
            self.__dict__[key] = value


def faults_of(error: ValidationError) -> list[Fault]:
    """Pydantic's errors, in words that fit a user's file."""
    found = []
    for fault in error.errors(include_url=False):
        text = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if fault["type"] == "missing":
            text = _REQUIRED
        elif fault["type"] in ("model_type", "dict_type"):
            text = "should be a mapping of keys to values"
        elif fault["type"] in ("tuple_type", "list_type"):
            text = "should be a list"
        elif fault["type"] != "value_error" and isinstance(fault["input"], str | int | float):
            text += f" (found {fault['input']!r:.60})"
        found.append(Fault(fault["loc"], text))
    return found


def faults_in(kind: type[BaseModel], data: Any, context: object) -> list[Fault]:
    """All that is wrong with `data` as a `kind`; empty if it is valid."""
    try:
        kind.model_validate(data, context=context)
    except ValidationError as error:
        return faults_of(error)
    return []


def checked(kind: type[Checked], data: Any, source: str, context: object = None) -> Checked:
    """Validate `data`, or raise an `InputError` with all its faults, each naming `source`."""
    try:
        return kind.model_validate(data, context=context)
    except ValidationError as error:
        raise InputError(report(faults_of(error), data, source)) from None
