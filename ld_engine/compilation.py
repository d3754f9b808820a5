"""Compile and cache loops. None may call into another file: numba would miss an edit there."""

import hashlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.core.registry import cpu_target

from md_engine.caching import cached

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
    # One cache file per kind of processor, so that unlike nodes never write to the same one.
    build = repr((cpu_target.target_context.codegen().magic_tuple(), options))
    function.__qualname__ += "_" + hashlib.sha256(build.encode()).hexdigest()[:16]
    return cast(F, cached(function, **options))
