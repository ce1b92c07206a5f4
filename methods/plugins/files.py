"""Plug-ins that are plain files: finding the code they consist of, and importing it."""

import ast
import hashlib
import importlib
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

_PREFIX = "gridmodes_plugin_"


def import_file(file: Path) -> ModuleType:
    """Run `file` as a module of its own. Like a script, it may import the modules beside it."""
    file = file.resolve()
    module = ModuleType(_PREFIX + hashlib.sha256(bytes(file)).hexdigest()[:12])
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # dataclasses and pickle look it up there
    _forget_neighbours()
    folder = str(file.parent)
    known, no_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, folder)
    sys.dont_write_bytecode = True  # bytecode hides an edit made within the same second
    importlib.invalidate_caches()
    try:
        exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))
    finally:
        sys.dont_write_bytecode = no_bytecode
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)  # for imports inside functions
        _neighbours.update(n for n in set(sys.modules) - known if _files_of(n, file.parent))
    return module


def local_sources(file: Path) -> dict[str, bytes]:
    """`file` and all that it imports from beside it, by path relative to its folder."""
    sources: dict[str, bytes] = {}
    pending = [file]
    while pending:
        path = pending.pop()
        key = path.relative_to(file.parent).as_posix()
        if key not in sources:
            sources[key] = path.read_bytes()
            for name in _imported_names(sources[key]):
                pending += _files_of(name, file.parent)
    return dict(sorted(sources.items()))


def described(error: BaseException) -> str:
    """An exception in one line, with the last line of a plug-in's file that led to it."""
    places = [
        f" ({Path(frame.f_code.co_filename).name}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if (module := frame.f_globals.get("__name__", "")).startswith(_PREFIX)
        or module in _neighbours
    ]
    return f"{type(error).__name__}: {error}{''.join(places[-1:])}"


_neighbours: set[str] = set()


def _forget_neighbours() -> None:
    """Two plug-ins may each have a `utils.py`, and neither must get the other's."""
    while _neighbours:
        sys.modules.pop(_neighbours.pop(), None)


def _files_of(module: str, folder: Path) -> list[Path]:
    """The files in `folder` of the top-level module or package that `module` belongs to."""
    top = module.partition(".")[0]
    if (folder / top / "__init__.py").is_file():
        return sorted((folder / top).rglob("*.py"))
    stem = module.replace(".", "/")
    return [path for path in {folder / f"{top}.py", folder / f"{stem}.py"} if path.is_file()]


def _imported_names(source: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except SyntaxError:  # reported if the file is ever imported
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
