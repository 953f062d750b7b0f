"""A context that limits BLAS to one thread.

NumPy and SciPy each bring their own BLAS. The idle threads of one spin while the other works, which can make an
iteration that uses both ten times slower. So a case is solved with one thread.

BLAS also rounds differently with more threads. A table that later cases reuse is therefore made with one, so that no
case depends on which came before it.
"""

import sys
from functools import lru_cache

from threadpoolctl import ThreadpoolController

from ...process import SharedSetting


@lru_cache(maxsize=1)
def _libraries(modules_loaded: int) -> ThreadpoolController:
    """Find the BLAS libraries that are loaded. That is slow, so it is done again only after a new import."""
    return ThreadpoolController()


one_thread = SharedSetting(lambda: _libraries(len(sys.modules)).limit(limits=1))
