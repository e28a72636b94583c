"""Functions written once, and run either as plain Python or compiled by Numba.

A kernel loops over columns and integers. It allocates nothing, and calls only other kernels.
Compiled, its integers are 64 bits wide and its indices unchecked, so the caller sees to it that
both fit. Numba is imported when the first kernel is compiled, never before.

Compiling never fails. If Numba won't load, or can't compile a kernel, the plain function runs in
its place, with a notice through `speedups`. What a kernel itself raises comes out as it is, and
the kernel is not run again, for it may have changed its columns by then.
"""

import contextlib
import functools
import importlib
import threading
import zlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

from matchcover.base import speedups

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_LOOPS_WORTH_AN_IMPORT = 300_000  # Round figures: the plain loops that take about as long.
_LOOPS_WORTH_A_START = 150_000  # Of one kernel among the dozen that will pass over the same graph.
_LOOPS_WORTH_A_LOAD = 20_000  # Of one more kernel, which may turn out not to be cached.
_LOOPS_WORTH_A_CALL = 200
# Kernels allocate nothing, so Numba's reference counting would only slow their inner calls.
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}

_kernels: set[Callable[..., Any]] = set()
_unregistered: list[Callable[..., Any]] = []
_registering = threading.Lock()
_forms: dict[Callable[..., Any], "_Compiled"] = {}


def kernel(function: Kernel) -> Kernel:
    """Mark `function` as one that compiled code may call. It stays a plain function."""
    _kernels.add(function)
    _unregistered.append(function)
    return function


def can_compile() -> bool:
    """Whether Numba is installed."""
    return speedups.installed("numba")


def worth_compiling(loops: int) -> bool:
    """Whether work of this length repays Numba, whose start takes about a third of a second."""
    least = _LOOPS_WORTH_A_CALL if _nothing in _forms else _LOOPS_WORTH_AN_IMPORT
    return loops >= least and can_compile()


def compiled(function: Kernel) -> Kernel:
    """The machine-code form of a kernel, cached on disk where there is a place to write."""
    if function not in _forms:
        if not speedups.usable("numba", "numba.extending"):
            return function
        _forms[function] = _Compiled(function)
    return cast(Kernel, _forms[function])


def sized(function: Kernel, loops: int, *columns: object) -> Kernel:
    """`function`, compiled if `loops` repays it and none of `columns` holds unbounded integers."""
    least = _LOOPS_WORTH_A_CALL if function in _forms else _LOOPS_WORTH_A_LOAD
    repays = (bool(_forms) and loops >= least) or worth_compiling(loops)
    repays = repays or (loops >= _LOOPS_WORTH_A_START and can_compile())
    if repays and not any(isinstance(values, list) for values in columns):
        return compiled(function)
    return function


def warm_up() -> None:
    """Pay now for Numba's start, and from now on compile even short loops."""
    with speedups.listening(lambda text: None):  # Any trouble will recur, in a run that can tell.
        compiled(_nothing)()


def _nothing() -> None:
    pass


class _CompileError(Exception):
    """Raised before any of the kernel has run."""


class _Compiled:
    """A kernel that is compiled when it is called, for each new set of argument types."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._plain, self._failure = function, ""

    def __call__(self, *arguments: Any) -> Any:
        if not self._failure:
            try:
                return self._dispatcher(*arguments)
            except _CompileError as error:
                name = getattr(self._plain, "__name__", "a kernel")
                self._failure = f"{name}: {speedups.reason(error.__cause__ or error)}"
        speedups.tell(f"carrying on more slowly, as Numba can't compile a kernel: {self._failure}")
        return self._plain(*arguments)

    @functools.cached_property
    def _dispatcher(self) -> Any:
        return _compiling(_dispatcher_for, self._plain)


def _compiling(step: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return step(*arguments)
    except Exception as error:
        raise _CompileError from error


def _dispatcher_for(function: Any) -> Any:
    import numba.extending

    with _registering:
        while _unregistered:
            numba.extending.register_jitable(forceinline=True, **_OPTIONS)(_unregistered.pop())
    # Numba's cache goes by name, and notices changes only in the kernel's own file.
    named = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    named.__qualname__ += f"_{zlib.crc32(repr(_ingredients(function)).encode()):x}"
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(named)
    if dispatcher is not named:  # As it is under NUMBA_DISABLE_JIT.
        dispatcher._cache = _Cache(dispatcher)
        dispatcher.compile = functools.partial(_compiling, dispatcher.compile)
    return dispatcher


class _Cache:
    """Stands before a dispatcher's cache on disk, so that trouble there costs only time."""

    def __init__(self, dispatcher: Any) -> None:
        self._trouble = ""
        try:
            dispatcher.enable_caching()
        except (RuntimeError, OSError):  # As in a read-only container.
            self._trouble = "there is no folder for it"
        self._disk = dispatcher._cache

    def load_overload(self, types: Any, context: Any) -> Any:
        try:
            with _without_compiler(context):
                code = self._disk.load_overload(types, context)
            # Two processes that save at once can file one's code under the other's types.
            if code is not None and code.signature.args == tuple(types):
                return code
        except Exception:  # Unpickling a damaged file can raise anything.
            self._write(self._disk.flush)
            if not self._trouble:
                speedups.tell(f"{speedups.COMPILING}: what was cached is damaged")
        if self._trouble:
            self._complain()
        else:
            speedups.tell(speedups.COMPILING)
        return None

    def save_overload(self, types: Any, code: Any) -> None:
        _drop_bitcode(code)
        self._write(self._disk.save_overload, types, code)

    def _write(self, write: Callable[..., None], *arguments: Any) -> None:
        try:
            write(*arguments)
        except Exception as error:
            self._trouble = speedups.reason(error)
            self._complain()

    def _complain(self) -> None:
        speedups.tell(
            f"compiling on every run, as the code can't be cached: {self._trouble}; "
            "set NUMBA_CACHE_DIR to a folder that can be written"
        )


def _drop_bitcode(code: Any) -> None:
    """Beside the machine code Numba saves its bitcode, for inlining into other compiled code, and
    parsing that is two fifths of a load. A kernel that calls another compiles the plain function
    afresh, so loading needs only the names of the functions."""
    with contextlib.suppress(ImportError, AttributeError, RuntimeError):  # Another Numba's layout.
        names = (function.name for function in code.library.get_defined_functions())
        stubs = "\n".join(f'define void @"{name}"() {{ ret void }}' for name in names)
        llvm = importlib.import_module("llvmlite.binding")
        code.library._shared_module = llvm.parse_assembly(stubs)


@contextlib.contextmanager
def _without_compiler(context: Any) -> Iterator[None]:
    """Before it loads cached code, Numba imports all that it could compile, SciPy too. That takes
    half a second, and loading needs only the runtime's symbols. Numba holds its lock meanwhile."""
    with contextlib.suppress(ImportError, AttributeError, TypeError):  # Another Numba's layout.
        importlib.import_module("numba.core.runtime").rtsys.initialize(context)
        context.refresh = _nothing
    try:
        yield
    finally:
        vars(context).pop("refresh", None)


def _ingredients(function: Any) -> list[object]:
    """The code, constants and record layouts that compiling `function` draws on."""
    found: list[object] = []
    reached = [function]
    for each in reached:
        codes, names = [each.__code__], list[str]()
        for code in codes:
            codes += [value for value in code.co_consts if isinstance(value, CodeType)]
            found += [code.co_code, *(c for c in code.co_consts if not isinstance(c, CodeType))]
            names += code.co_names
        values = [*map(each.__globals__.get, names), each.__defaults__]
        values += [cell.cell_contents for cell in each.__closure__ or ()]
        for module in [value for value in values if isinstance(value, ModuleType)]:
            values += map(vars(module).get, names)
        found.append(names)
        for value in values:
            if isinstance(value, int | float | str | bytes | tuple):
                found.append(value)
            elif isinstance(value, type):
                found.append(getattr(value, "_fields", None))
            elif isinstance(value, FunctionType) and value in _kernels and value not in reached:
                reached.append(value)
    return found
