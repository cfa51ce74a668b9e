"""Checks a TOML table against its model, and words what is wrong for the person who typed it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from daq_app.config.spelling import suggest
from daq_app.config.text import shown
from daq_app.errors import InputError

Keys = Sequence[str | int]
Problem = Mapping[str, Any]
Model = TypeVar("Model", bound=BaseModel)

DECIMAL_POINT = "write decimals with a point, not a comma"

_WANTED = {
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in quotes",
    "list": "a list in square brackets",
    "tuple": "a list in square brackets",
    "dict": "a table",
    "model": "a table",
}
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}


def validate(model: type[Model], table: object, source: str, prefix: Keys = ()) -> Model:
    """`table` as a `model`. Unlike pydantic, it takes neither `true` nor `"5"` for a number."""
    try:
        checked = model.model_validate(table)
    except ValidationError as error:
        raise explain(error, model, source, prefix) from None
    for keys, mend in _coerced(table, checked, tuple(prefix)):
        raise refusal(source, keys, mend)
    return checked


def explain(
    error: ValidationError, model: type[BaseModel], source: str, prefix: Keys = ()
) -> InputError:
    """The first problem with a `model` that stands under the keys `prefix` in the file `source`."""
    # A misspelt key is also a missing one, and the misspelling is the cause.
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    placed = [(*_follow(model, problem["loc"]), problem) for problem in problems]
    # A union reports once for each member; the member that got furthest is the one meant.
    first = placed[0][0]
    keys, fields, problem = max(
        (place for place in placed if place[0][: len(first)] == first),
        key=lambda place: (len(place[0]), not place[2]["type"].endswith("_type")),
    )
    if problem["type"] == "extra_forbidden":
        return refusal(source, (*prefix, *keys), f"unknown key{suggest(keys[-1], fields)}")
    if problem["type"].startswith("union_tag"):
        tag = problem["ctx"]["discriminator"].strip("'")
        keys = [*keys, tag]
    return refusal(source, (*prefix, *keys), cause(problem))


def refusal(source: str, keys: Keys, why: str) -> InputError:
    place = "".join(f", item {key + 1}" if isinstance(key, int) else f".{key}" for key in keys)
    return InputError(": ".join(part for part in (source, place.lstrip("."), why) if part))


def check_version(version: object, newest: int, source: str) -> None:
    if type(version) is not int or version < 1:
        why = f"must be a whole number from 1, not {shown(version)}"
        raise refusal(source, ["format_version"], why)
    if version > newest:
        raise InputError(
            f"{source}: format_version {version} is newer than this towdaq reads "
            f"({newest}); upgrade towdaq"
        )


def cause(problem: Problem) -> str:
    """One of pydantic's errors in plain words."""
    kind, value, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind in ("missing", "union_tag_not_found"):
        return "missing; add it"
    if kind == "value_error":
        return str(context["error"])
    if kind == "union_tag_invalid":
        choices = re.findall(r"'(.*?)'", context["expected_tags"])
        return f"{shown(context['tag'])} is not known{suggest(context['tag'], choices)}"
    if kind == "literal_error":
        return f"must be {context['expected']}, not {shown(value)}"
    if kind == "finite_number":
        return f"must be a finite number, not {value}"
    if kind == "too_long" and context["field_type"] == "Tuple":
        count, wanted = context["actual_length"], context["max_length"]
        return f"has {count} numbers where {wanted} belong; {DECIMAL_POINT}"
    if kind == "string_pattern_mismatch" and context["pattern"].startswith("^[A-Za-z]"):
        return f"{shown(value)} cannot be a name; use a letter, then up to 39 of a-z, 0-9 and _"
    for bound in _BOUNDS.keys() & context.keys():
        if isinstance(value, bool):
            return f"must be a number, not {str(value).lower()}"
        return f"must be {_BOUNDS[bound]} {context[bound]:.10g}, not {shown(value)}"
    if kind.endswith(("_type", "_parsing", "_from_float")) and kind.split("_")[0] in _WANTED:
        comma = isinstance(value, str) and re.fullmatch(r"\s*-?\d+,\d+\s*", value)
        hint = f"; {DECIMAL_POINT}, and without quotes" if comma else ""
        return f"must be {_WANTED[kind.split('_')[0]]}, not {shown(value)}{hint}"
    message = str(problem["msg"])
    return message[0].lower() + message[1:]


def _members(annotation: Any) -> list[Any]:
    """The types that an annotation allows, without `None` and constraints."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return _members(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return [member for part in get_args(annotation) for member in _members(part)]
    return [] if annotation is NoneType else [annotation]


def _fields(annotation: Any) -> dict[str, Any]:
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return {}
    return {f.alias or name: f.annotation for name, f in annotation.model_fields.items()}


def _is_labelled(member: Any, label: str | int) -> bool:
    """Whether pydantic puts `label` in the path of errors from this member of a union."""
    tags = (get_args(kind) for kind in _fields(member).values() if get_origin(kind) is Literal)
    name = getattr(member, "__name__", "?")
    return (label,) in tags or re.search(rf"\b{re.escape(name)}\b", str(label)) is not None


def _follow(model: type[BaseModel], path: Keys) -> tuple[list[str | int], list[str]]:
    """An error's path as the file has it, and the keys allowed in the table where it ends."""
    keys: list[str | int] = []
    fields: dict[str, Any] = {}
    here: Any = model
    for step in path:
        members = _members(here)
        if len(members) > 1:
            here = next((member for member in members if _is_labelled(member, step)), Any)
        elif step != "[key]":
            keys.append(step)
            here = members[0] if members else Any
            fields, inner = _fields(here), get_args(here)
            if fields:
                here = fields.get(str(step), Any)
            else:
                here = inner[-1] if get_origin(here) in (dict, list) else Any
    return keys, list(fields)


def _coerced(typed: object, checked: object, keys: Keys) -> Iterator[tuple[Keys, str]]:
    """Each value that changed between text, number and truth value on its way into the model."""
    if isinstance(checked, BaseModel):
        checked = dict(checked)
    if isinstance(typed, dict) and isinstance(checked, dict):
        for key, value in typed.items():
            yield from _coerced(value, checked.get(key), (*keys, key))
    elif isinstance(typed, list) and isinstance(checked, list | tuple):
        for index, pair in enumerate(zip(typed, checked, strict=False)):
            yield from _coerced(*pair, (*keys, index))
    elif isinstance(checked, bool):
        if not isinstance(typed, bool):
            yield keys, f"must be true or false without quotes, not {shown(typed)}"
    elif isinstance(checked, int | float):
        if isinstance(typed, bool):
            yield keys, f"must be a number, not {str(typed).lower()}"
        elif isinstance(typed, str):
            yield keys, f"must be a number, not the text {shown(typed)}; remove the quotes"
