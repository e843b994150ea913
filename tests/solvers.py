from contextlib import contextmanager

import pytest

from cellopt import Unsupported


@contextmanager
def on(backend):
    """Skip, with the reason, where this solver is absent or its licence is too small."""
    try:
        yield
    except Unsupported as refusal:
        if not any(words in str(refusal) for words in ("licence", "pip install", "not installed")):
            raise
        pytest.skip(f"{backend}: {refusal}")
