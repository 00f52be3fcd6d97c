"""Builds requests from keyword arguments."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from google.protobuf.message import Message

from . import v1
from ._arrays import to_message

M = TypeVar("M", bound=Message)


def _enum_value(field: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return value
    prefix = re.sub(r"(?<=.)(?=[A-Z])", "_", field.enum_type.name).upper() + "_"
    names = {each.name.removeprefix(prefix): each.number for each in field.enum_type.values}
    wanted = value.upper().replace("-", "_").removeprefix(prefix)
    if wanted not in names:
        choices = ", ".join(name.lower() for name, number in names.items() if number)
        raise ValueError(f"{field.name} is {value!r}; it must be one of {choices}")
    return names[wanted]


def _set_message(target: Any, name: str, value: Any) -> None:
    target.SetInParent()
    if isinstance(value, Message):
        target.CopyFrom(value)
    elif isinstance(value, Mapping):
        fill(target, value)
    elif isinstance(target, v1.Array):
        target.CopyFrom(to_message(value, "<u4" if name == "triangles" else "<f8"))
    elif isinstance(target, v1.Interval):
        target.min, target.max = value
    elif isinstance(target, v1.Region):
        target.x.min, target.y.min, target.x.max, target.y.max = value
    else:
        raise TypeError(f"{name} takes a dict or a v1.{target.DESCRIPTOR.name}")


def fill(message: M, fields: Mapping[str, Any]) -> M:
    """Sets the fields that are not None, and returns the message.

    A message may be a dict, an enum its short name, an Array or a list of numbers any array, an
    Interval (min, max), and a Region (xmin, ymin, xmax, ymax).
    """
    known = message.DESCRIPTOR.fields_by_name
    for name, value in fields.items():
        if name not in known:
            raise TypeError(
                f"{message.DESCRIPTOR.name} has no field {name!r}; it has {', '.join(known)}")
        if value is None:
            continue
        field, target = known[name], getattr(message, name)
        if isinstance(target, Message):
            _set_message(target, name, value)
        elif hasattr(target, "items"):
            target.update(value)
        elif hasattr(target, "add"):
            for item in value:
                _set_message(target.add(), name, item)
        elif hasattr(target, "extend"):
            target.extend(np.ravel(value).tolist())
        elif field.enum_type:
            setattr(message, name, _enum_value(field, value))
        else:
            setattr(message, name, value.item() if isinstance(value, np.generic) else value)
    return message
