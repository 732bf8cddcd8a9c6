"""The names that the Python library exports, with their arguments and attributes."""

import dataclasses
import inspect
from collections.abc import Callable, Iterator

import pulsewave
import pulsewave.simulate


def names() -> Iterator[str]:
    for module in (pulsewave, pulsewave.simulate):
        for name in module.__all__:
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            if inspect.isclass(value):
                yield from _class(path, value)
            elif callable(value):
                yield from _call(path, value)
            else:
                yield path


def _class(path: str, kind: type) -> Iterator[str]:
    yield path
    if inspect.isfunction(kind.__init__):
        yield from _call(path, kind)
    if dataclasses.is_dataclass(kind):
        fields = (field.name for field in dataclasses.fields(kind))
        yield from (f"{path}.{name}" for name in fields if not name.startswith("_"))
    for name, member in inspect.getmembers(kind):
        if not name.startswith("_") and not hasattr(Exception, name):
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield from _call(f"{path}.{name}", member) if is_method else [f"{path}.{name}"]


def _call(path: str, function: Callable[..., object]) -> Iterator[str]:
    taken = [
        each for each in inspect.signature(function).parameters.values() if each.name != "self"
    ]
    yield f"{path}() needs {[each.name for each in taken if each.default is each.empty]}"
    for place, each in enumerate(taken):
        by_place = "" if each.kind is each.KEYWORD_ONLY else f" at {place}"
        yield f"{path}({each.name}){by_place}"
