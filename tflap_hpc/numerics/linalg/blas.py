"""BLAS rounds differently with more threads, so a result that is kept for later cases is made with one."""

import sys
from functools import lru_cache

from threadpoolctl import ThreadpoolController

from ...process import SharedSetting


@lru_cache(maxsize=1)
def _libraries(modules_loaded: int) -> ThreadpoolController:
    """The search is slow, and is made again only after an import."""
    return ThreadpoolController()


one_thread = SharedSetting(lambda: _libraries(len(sys.modules)).limit(limits=1))
