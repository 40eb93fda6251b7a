"""The public surface of the jaxseis on the path, as plain data, and what a later one may not change in it."""

import argparse
import dataclasses
import inspect
import types

import jaxseis
from jaxseis.cli import _parser

REQUIRED = "required"


def _default(value):
    """A default that JSON can hold is kept as it is; of any other, only that there is one."""
    if value is inspect.Parameter.empty:
        return REQUIRED
    if isinstance(value, tuple | list):
        return [_default(item) for item in value]
    return value if isinstance(value, bool | int | float | str | None) else "some default"


def _arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return []
    return [[p.name, p.kind.name, _default(p.default)] for p in parameters]


def _names(module):
    for name in module.__all__:
        thing, path = getattr(module, name), f"{module.__name__}.{name}"
        if isinstance(thing, types.ModuleType):
            yield from _names(thing)
        elif not callable(thing):
            yield path, {}
        elif not isinstance(thing, type):
            yield path, {"arguments": _arguments(thing)}
        else:
            fields = (
                [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            )
            members = {key: value for key, value in vars(thing).items() if not key.startswith("_")}
            entry = {"arguments": _arguments(thing), "attributes": sorted({*fields, *members})}
            yield path, entry | ({"fields": list(thing._fields)} if hasattr(thing, "_fields") else {})
            for key, value in members.items():
                if inspect.isfunction(value):
                    yield f"{path}.{key}", {"arguments": _arguments(value)}


def _commands(parser):
    options, positionals = {}, []
    for action in parser._actions:
        entry = {"count": action.nargs, "required": action.required, "choices": list(action.choices or [])}
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from _commands(command)
        elif action.option_strings:
            options |= dict.fromkeys(action.option_strings, entry)
        else:
            positionals.append(entry)
    yield parser.prog, {"options": options, "positionals": positionals}


def surface():
    """Every public name and every command, with its arguments."""
    return dict(_names(jaxseis)) | dict(_commands(_parser()))


def _argument_breaks(old, new):
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"lost the argument {name}"
        elif kind == "POSITIONAL_OR_KEYWORD" and now[name][:2] != (place, kind):
            yield f"moved the argument {name}"
        # A default may become None, where the function then works out the same value or a corrected one.
        elif default != REQUIRED and now[name][2] not in (default, None):
            yield f"changed the default of {name}"
    known = [name for name, *_ in old]
    for name, (_, kind, default) in now.items():
        if name not in known and default == REQUIRED and not kind.startswith("VAR_"):
            yield f"requires the new argument {name}"


def _option_breaks(name, old, new):
    takes_more = old["count"] in (None, "?", "+") and new["count"] in ("?", "+", "*")
    if new["count"] != old["count"] and not (takes_more and (old["count"] is None or new["count"] == "*")):
        yield f"changed the number of values of {name}"
    if new["required"] > old["required"]:
        yield f"requires {name}"
    if new["choices"] and not set() < set(old["choices"]) <= set(new["choices"]):
        yield f"narrowed the choices of {name}"


def _entry_breaks(old, new):
    yield from _argument_breaks(old.get("arguments", []), new.get("arguments", []))
    if "fields" in old and old["fields"] != new.get("fields"):
        yield "changed its fields, which programs unpack"
    yield from (f"lost {name}" for name in old.get("attributes", []) if name not in new.get("attributes", []))
    before, after = (
        entry.get("options", {})
        | {f"argument {i + 1}": p for i, p in enumerate(entry.get("positionals", []))}
        for entry in (old, new)
    )
    for name, option in before.items():
        yield from _option_breaks(name, option, after[name]) if name in after else [f"lost {name}"]
    yield from (
        f"requires the new {name}" for name in after if name not in before and after[name]["required"]
    )


def breaks(released, today):
    """A sentence for each change that would break a program written against ``released``."""
    return [
        f"{name} {what}"
        for name, entry in released.items()
        for what in (_entry_breaks(entry, today[name]) if name in today else ["is gone"])
    ]
