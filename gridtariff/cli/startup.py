"""A short command spends most of its time starting. These spare it work that it does not need."""

import atexit
import gc
import sys
from importlib.util import LazyLoader, find_spec, module_from_spec


def collect_garbage_seldom() -> None:
    """Searching the libraries' objects for cycles, on import and at exit, outlasts most calculations."""
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)


def defer_numpys_tools() -> None:
    """SciPy copies every name in NumPy, and so imports parts that it does not use, such as the Fortran
    wrapper. These load on first use instead. That is not thread-safe before Python 3.12, so not in flows."""
    import numpy

    for name in ("f2py", "polynomial", "testing"):
        if f"numpy.{name}" not in sys.modules and (spec := find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            module = sys.modules[spec.name] = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)
