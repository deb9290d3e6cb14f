"""Tell whether a user's algorithm is the very one that made a logged run.

The same function with other bound arguments is another algorithm. So the digest follows all that an object can reach:
its code, defaults, closure, the global names that it uses, and an instance's state. It stops at installed libraries,
which count by their names. Where something cannot be followed, there is no digest, and the run is made again.
"""

import hashlib
import inspect
import os
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from glob import escape, glob
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...), range)
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_KEPT_BY_PYTHON = {"_abc_impl", "__annotate_func__"}  # in a class
_MOST_OBJECTS = 1_000_000
_MOST_FILES = 10_000  # in a folder that a command names
_DIGITS = 16


def digest_of(subject: object) -> str | None:
    """Return a digest of an object and all that it can reach, or None if that cannot be told."""
    try:
        return _Description().of(subject)[:_DIGITS]
    except Exception:  # a user's object can refuse in any way to be looked into
        return None


def digest_of_command(words: Sequence[str]) -> str | None:
    """Return a digest of a command, its program, and every file or folder that its words seem to name.

    Those include the script of an interpreter, the class `Main` in `Main.class`, and the module `a.b` in `a/b.py`.
    """
    hashed = hashlib.sha256(repr(list(words)).encode())
    names = {piece for word in words[1:] for piece in (word, *re.split(r"[\s=:;,'\"]+", word)) if piece}
    names |= {name.replace(".", os.sep) for name in names if re.fullmatch(r"\w+(\.\w+)+", name)}
    paths = {path for name in names for path in (name, *glob(f"{escape(name)}.*"))}
    try:
        for path in [shutil.which(words[0]) or words[0], *sorted(paths)]:
            files = [Path(path)] if os.path.isfile(path) else _files_under(path)
            for file in files:
                with file.open("rb") as content:
                    hashed.update(hashlib.file_digest(content, "sha256").digest())
    except OSError, ValueError:
        return None
    return hashed.hexdigest()[:_DIGITS]


def _files_under(folder: str) -> list[Path]:
    """List a folder's files, but for Python's caches. Raise ValueError if they are too many to read."""
    files: list[Path] = []
    for parent, _, names in os.walk(folder):
        if "__pycache__" not in parent:
            files += (path for name in names if (path := Path(parent, name)).is_file())
        if len(files) > _MOST_FILES:
            raise ValueError("too many files")
    return sorted(files)


class _Description:
    """Hashes objects by their content, so that equal ones get equal digests in any process."""

    def __init__(self) -> None:
        # By identity: the objects that have been met, which keeps them alive, and their digests.
        self._met: dict[int, tuple[object, str]] = {}

    def of(self, subject: Any) -> str:
        if type(subject) in _PLAIN:
            return repr(subject)
        if id(subject) not in self._met:
            if len(self._met) > _MOST_OBJECTS:
                raise OverflowError
            self._met[id(subject)] = subject, "a cycle"
            text = "\0".join([type(subject).__qualname__, *map(self.of, self._parts_of(subject))])
            self._met[id(subject)] = subject, hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
        return self._met[id(subject)][1]

    def _parts_of(self, subject: Any) -> Sequence[Any]:
        """Return the objects that together make this one what it is."""
        if type(subject) in (list, tuple):
            return list(subject)
        if type(subject) is dict:
            return list(subject.items())
        if type(subject) in (set, frozenset):
            return sorted(map(self.of, subject))
        if type(subject) is np.ndarray and not subject.dtype.hasobject:
            return [str(subject.dtype), subject.shape, hashlib.sha256(subject.tobytes()).hexdigest()]
        if isinstance(subject, partial):
            return [subject.func, subject.args, subject.keywords]
        if inspect.ismethod(subject):
            return [subject.__func__, subject.__self__]
        if isinstance(subject, FunctionType):
            return _parts_of_function(subject)
        if isinstance(subject, CodeType):
            return [subject.co_code, subject.co_consts, subject.co_names]
        if isinstance(subject, ModuleType):
            return _parts_of_module(subject)
        if isinstance(subject, type):
            return _parts_of_class(subject)
        # A function that Numba compiles, or one that is wrapped in a cache or a property.
        for name in ("py_func", "__wrapped__", "fget", "func"):
            if isinstance(inner := getattr(subject, name, None), FunctionType) and _is_library(type(subject)):
                return [inner]
        recipe = subject.__reduce_ex__(4)  # how pickle would make it again
        return (
            [recipe] if isinstance(recipe, str) else [list(one) if isinstance(one, Iterator) else one for one in recipe]
        )


def _parts_of_function(function: FunctionType) -> list[Any]:
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    if _is_library(function):
        return [function.__module__, function.__qualname__, closure]
    names = sorted(_names_in(function.__code__))
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    # Modules that it imports only when it runs, and settings that it reads from a module of the user's.
    imports = [_text_of_module(name) for name in names]
    modules = [value for value in used.values() if isinstance(value, ModuleType) and not _is_library(value)]
    settings = [{name: vars(module)[name] for name in names if name in vars(module)} for module in modules]
    own = [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)]
    return [*own, closure, used, imports, settings]


def _parts_of_module(module: ModuleType) -> list[Any]:
    if _is_library(module):
        return [module.__name__, str(vars(module).get("__version__"))]
    path = vars(module).get("__file__")
    return [module.__name__, path and Path(path).read_bytes()]


def _parts_of_class(kind: type) -> list[Any]:
    if _is_library(kind):
        return [kind.__module__, kind.__qualname__]
    members = {name: member for name, member in vars(kind).items() if not _is_bookkeeping(name, member)}
    return [kind.__qualname__, kind.__bases__, members]


def _is_bookkeeping(name: str, member: object) -> bool:
    """Whether Python itself has put this into a class."""
    is_special = name.startswith("__") and name.endswith("__")
    return name in _KEPT_BY_PYTHON or inspect.ismemberdescriptor(member) or (is_special and not callable(member))


def _names_in(code: CodeType) -> set[str]:
    """The global names and attributes that code uses, with those of the functions within it."""
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*map(_names_in, inner))


def _text_of_module(name: str) -> bytes | None:
    """The content of a module of this name in the current folder, if there is one."""
    path = Path(*name.split(".")).with_suffix(".py") if name.strip(".") else None
    return path.read_bytes() if path is not None and path.is_file() else None


def _is_library(subject: Any) -> bool:
    """Whether a module, or that of a function or a class, is part of Python, of obop or of an installed package."""
    name = subject.__name__ if isinstance(subject, ModuleType) else subject.__module__ or ""
    path = getattr(sys.modules.get(name), "__file__", None) or ""
    is_installed = bool(_LIBRARY_FOLDERS & set(Path(path).parts))
    return is_installed or name.partition(".")[0] in (*sys.stdlib_module_names, "obop")
