"""The part of reading a MATLAB file that runs in a process of its own. It imports nothing of ours.

SciPy and HDF5 can crash or hang on a damaged file.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

Found = Iterator[tuple[tuple[str, ...], Any]]

MOST_VARIABLES = 100_000
_NUMBERS = ("double", "single", "logical", "int", "uint", "char")


def variables_of(path: Path, is_hdf5: bool, most_values: int) -> dict[tuple[str, ...], Any] | str:
    """The variables by their paths through structs, or else the library's words on the damage.

    It raises `MemoryError` for a file beyond the limits.
    """
    try:
        found = _limited((_hdf5 if is_hdf5 else _classic)(path, most_values))
    except MemoryError:
        raise
    except Exception as error:
        return str(error) or type(error).__name__
    if sum(np.size(value) for _, value in found) > most_values:
        raise MemoryError
    return dict(found)


def _classic(path: Path, most_values: int) -> Found:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        # The listing fails on objects, such as tables, which loading passes over.
        with suppress(TypeError):
            if sum(math.prod(shape) for _, shape, _ in whosmat(file)) > most_values:
                raise MemoryError
        file.seek(0)
        for name, value in loadmat(file).items():
            if not name.startswith("__"):
                yield from _flat((name,), value)


def _flat(name: tuple[str, ...], value: Any) -> Found:
    if type(value) is not np.ndarray:
        yield name, None
    elif value.dtype.names:
        for at, item in enumerate(value.ravel(order="F"), 1):
            for field in value.dtype.names:
                yield from _flat((*_indexed(name, at, value.size), field), item[field])
    elif value.dtype.kind == "O":
        for at, item in enumerate(value.ravel(order="F"), 1):
            yield from _flat(_indexed(name, at, value.size), item)
    elif value.dtype.kind == "U":
        yield name, [str(text).strip("\0 ") for text in value.ravel()] or [""]
    else:
        yield name, value if value.dtype.kind in "biuf" else None


def _indexed(name: tuple[str, ...], at: int, count: int) -> tuple[str, ...]:
    return name if count == 1 else (*name[:-1], f"{name[-1]}#{at}")


def _hdf5(path: Path, most_values: int) -> Found:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        found = _limited(_members(h5py, (), file))
        if sum(data.size for _, data in found if data is not None) > most_values:
            raise MemoryError
        for name, data in found:
            if data is None:
                yield name, None
            elif data.attrs.get("MATLAB_empty"):
                yield name, [""] if _class(data) == "char" else np.empty(0)
            elif _class(data) == "char":
                rows = np.atleast_2d(data[()].T).astype("<u2")
                yield name, [r.tobytes().decode("utf-16-le", "replace").strip("\0 ") for r in rows]
            else:
                yield name, np.asarray(data[()]).T


def _class(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _members(h5py: Any, name: tuple[str, ...], node: Any) -> Found:
    """Links and datasets that lead to other files are never followed."""
    if isinstance(node, h5py.Group) and _class(node) in ("", "struct"):
        for key in node:
            if not key.startswith("#") and isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _members(h5py, (*name, key), node[key])
    elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
        yield name, None
    elif h5py.check_dtype(ref=node.dtype):
        if node.size > MOST_VARIABLES:
            raise MemoryError
        for at, reference in enumerate(node[()].ravel(), 1):
            # An array of structs is stored as a struct whose fields are lists.
            is_field = _class(node) != "cell" and len(name) > 1
            inner = _indexed(name[:-1] if is_field else name, at, node.size)
            yield from _members(h5py, inner + name[-1:] * is_field, node.file[reference])
    else:
        is_plain = node.dtype.kind in "biuf" and (_class(node) or "double").startswith(_NUMBERS)
        yield name, node if is_plain else None


def _limited(found: Found) -> list[tuple[tuple[str, ...], Any]]:
    listed = []
    for entry in found:
        listed.append(entry)
        if len(listed) > MOST_VARIABLES:
            raise MemoryError
    return listed
