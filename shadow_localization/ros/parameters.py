"""Read-only node parameters that take any reasonable spelling of their type."""

from typing import Any, TypeVar, cast

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from shadow_localization.core.errors import InputError

T = TypeVar("T", bool, int, float, str, list[str])

_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    list: "a list of names",
}


def declare(node: Node, name: str, default: T, description: str = "") -> T:
    """Declare a parameter and return its value, as the type of `default`.

    `6` serves for a float, and `a,b` for a list. Anything else raises `InputError`.
    """
    descriptor = ParameterDescriptor(description=description, dynamic_typing=True, read_only=True)
    value = node.declare_parameter(name, default, descriptor).value
    kind = type(default)
    try:
        return cast(T, _convert(value, kind))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"parameter {name} must be {_KINDS[kind]}, not {value!r}") from None


def _convert(value: Any, kind: type) -> Any:
    if kind is list:
        items = value.split(",") if isinstance(value, str) else list(value or [])
        if not all(isinstance(item, str) for item in items):
            raise TypeError
        return [item.strip() for item in items if item.strip()]
    if isinstance(value, bool) != (kind is bool) or not isinstance(value, int | float | str):
        raise TypeError
    if kind is int and float(value) != int(value):
        raise ValueError
    return kind(value)
