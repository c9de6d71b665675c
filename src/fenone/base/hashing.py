"""Hashing inside kernels. Kernels of other modules call this, so an edit here needs numba's caches cleared."""

from fenone.base.kernel import kernel


@kernel
def mix(value: int) -> int:
    """Spread a 64-bit integer's bits over all 64. Sums and products wrap around."""
    value = (value ^ (value >> 31)) * 0x3F58476D1CE4E5B9
    value = (value ^ (value >> 29)) * 0x14D049BB133111EB
    return value ^ (value >> 32)
