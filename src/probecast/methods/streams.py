"""Random numbers that depend only on the seed, a name and a block."""

import hashlib

import numpy as np


def stream(seed: int, name: str, block: int) -> np.random.Generator:
    """So a result is the same on one core or a cluster, and switching a source off leaves the others alone."""
    key = hashlib.blake2b(f"{seed} {block} {name}".encode(), digest_size=16).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(key, "little")))
