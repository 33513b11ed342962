"""Independent random streams, each named and spawned from one seed."""

from hashlib import sha256

import numpy as np


def stream(seed: int, *name: str | int) -> np.random.Generator:
    """The same seed and name always give the same draws, whatever else has been drawn.

    So two policies meet the same weather, and a run resumes without saving a generator's state.
    """
    key = np.frombuffer(sha256(repr(name).encode()).digest()[:16], dtype="<u4").tolist()
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
