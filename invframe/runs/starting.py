"""The slow imports with which every run starts."""

import gc
import sys


def import_framework() -> None:
    """Import the libraries and all parts. They last as long as the process, so the collector is spared them."""
    if "invframe.runs.job" in sys.modules:
        return
    gc.disable()
    try:
        import invframe.runs.job  # noqa: F401
        from invframe.core.registry import kinds
        from invframe.runs.drawing import import_matplotlib

        kinds()
        import_matplotlib()
    finally:
        gc.freeze()
        gc.enable()
