"""numba's disk cache, made to recompile when one of its files is damaged."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile


class _CheckedFiles(IndexDataCacheFile):
    """numba would crash on a cut-off file, and run the machine code in a garbled one."""

    def _dump(self, content: Any) -> bytes:
        data = super()._dump(content)
        return data + zlib.crc32(data).to_bytes(4)  # unpickling stops before this

    def _load_data(self, name: str) -> Any:
        data = Path(self._data_path(name)).read_bytes()
        is_whole = len(data) > 4 and zlib.crc32(data[:-4]).to_bytes(4) == data[-4:]
        return super()._load_data(name) if is_whole else None

    def _load_index(self) -> dict:
        try:
            return dict(super()._load_index())
        except Exception:  # a damaged pickle can fail in any way
            return {}


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """Compile with numba, and keep the result on disk if any cache folder is writable."""
    try:
        dispatcher: Any = numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:
        return numba.njit(nogil=True, **options)(function)
    if files := getattr(getattr(dispatcher, "_cache", None), "_cache_file", None):
        files.__class__ = _CheckedFiles
    return dispatcher
