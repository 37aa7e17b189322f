"""What all parts of a community file have in common: strict keys and readable errors."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from commonwatt.errors import InputError, listing, suggestion

Checked = TypeVar("Checked", bound=BaseModel)


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _printable(name: str) -> str:
    if not name.strip() or not name.isprintable():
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
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and not data.keys() <= cls.__pydantic_fields__.keys():
            valid = [field.alias or name for name, field in cls.__pydantic_fields__.items()]
            unknown = [str(key) for key in data if key not in valid]
            if unknown:
                notes = (f"unknown key '{key}'; {suggestion(key, valid)}" for key in unknown)
                raise ValueError(" Also: ".join(notes))
        return data

    def _derive(self, key: str, source: str, value: object) -> None:
        """Derive `key`. A user gives one of the two. `value` is None if that is `key`."""
        if (key in self.model_fields_set) == (value is not None):
            raise ValueError(
                f"give {key} or {source}" + (", not both" if value is not None else "")
            )
        if value is not None:
            self.__dict__[key] = value


def describe(error: ValidationError, data: object) -> list[str]:
    """One line for each fault, placed by the ids the user wrote rather than list positions."""
    lines = []
    for fault in error.errors(include_url=False):
        text = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if fault["type"] == "missing":
            text = "this key is required"
        elif fault["type"] in ("model_type", "dict_type"):
            text = "should be a mapping of keys to values"
        elif fault["type"] in ("tuple_type", "list_type"):
            text = "should be a list"
        elif fault["type"] != "value_error" and isinstance(fault["input"], str | int | float):
            text += f" (found {fault['input']!r:.60})"
        place = _place(fault["loc"], data)
        lines.append(f"{place}: {text}" if place else text)
    return lines


def _place(location: Sequence[str | int], data: Any) -> str:
    parts: list[str] = []
    for key in location:
        if isinstance(key, int):
            data = data[key] if isinstance(data, list | tuple) and key < len(data) else None
            name = data.get("id", data.get("type")) if isinstance(data, Mapping) else None
            if parts and name is not None:
                parts[-1] = f"{parts[-1].removesuffix('s')} '{name}'"
            else:
                parts.append(f"entry {key + 1}")
        else:
            data = data.get(key) if isinstance(data, Mapping) else None
            parts.append(key)
    return ", ".join(parts)


def checked(kind: type[Checked], data: Any, source: str, context: object = None) -> Checked:
    """Validate `data`, or raise an `InputError` with all its faults, each naming `source`."""
    try:
        return kind.model_validate(data, context=context)
    except ValidationError as error:
        raise InputError(listing([f"{source}: {f}" for f in describe(error, data)])) from None
