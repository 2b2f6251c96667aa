"""Normal numbers in single precision, by the Box-Muller transform.

For u uniform in (0, 1) and φ uniform in (-π, π), the number sqrt(-ln u) exp(iφ) has independent normal real and
imaginary parts, each of variance 1/2.

A simulation needs millions. So the generator gives only a seed, and the bits come from SplitMix64, whose
outputs depend on a counter alone and can be computed side by side. The 31 bits of u reach 6.6 standard deviations.
"""

import math

import numpy as np
from numpy.typing import NDArray

from probecast.arrays import Floats
from probecast.compiled import vector_kernel

Complexes = NDArray[np.complex64]

# Every constant in the kernel is cast, since one plain number would widen the arithmetic to double precision.
_F, _U = np.float32, np.uint64
# SplitMix64's increment and multipliers.
_GOLDEN, _FIRST_MIX, _SECOND_MIX = _U(0x9E3779B97F4A7C15), _U(0xBF58476D1CE4E5B9), _U(0x94D049BB133111EB)
_ROOT_HALF_BITS = np.int32(0x3F3504F3)  # of the float sqrt(1/2)
# Taylor coefficients, highest first, good to single precision on the ranges used below.
_ATANH = tuple(_F(2 / k) for k in (9, 7, 5, 3, 1))
_SINE = tuple(_F((-1) ** k / math.factorial(2 * k + 1)) for k in range(5, -1, -1))
_COSINE = tuple(_F((-1) ** k / math.factorial(2 * k)) for k in range(6, -1, -1))


_UNSCALED = np.empty(0, _F)


def standard_normals(rng: np.random.Generator, *shape: int) -> Floats:
    """Independent standard normal numbers. A longer first axis leaves the earlier rows as they are."""
    count = math.prod(shape)
    numbers = np.empty(count + count % 2, _F)
    _fill(_seed(rng), _UNSCALED, numbers)
    return numbers[:count].reshape(shape)


def complex_noise(rng: np.random.Generator, scale: Floats) -> Complexes:
    """Independent circular normal numbers with a mean square modulus of `scale`², which is float32."""
    noise = np.empty(scale.shape, np.complex64)
    _fill(_seed(rng), scale.reshape(-1), noise.reshape(-1).view(_F))
    return noise


def _seed(rng: np.random.Generator) -> np.uint64:
    return _U(rng.bit_generator.random_raw())


@vector_kernel
def _fill(seed: np.uint64, scale: Floats, out: Floats) -> None:
    """Fill `out` with real and imaginary parts in turn. Without a `scale`, each has the variance one.

    The logarithm, sine and cosine are written out, because the library's would keep the loop from SIMD.
    """
    for i in range(len(out) // 2):
        bits = seed + _U(i) * _GOLDEN
        bits = (bits ^ (bits >> _U(30))) * _FIRST_MIX
        bits = (bits ^ (bits >> _U(27))) * _SECOND_MIX
        bits ^= bits >> _U(31)

        # u comes from the high 31 bits. Write it as m 2^k with m between sqrt(1/2) and sqrt(2).
        # Then ln u = k ln 2 + 2 atanh(s), where s = (m - 1) / (m + 1) is small.
        uniform = _F((_F(np.int32(bits >> _U(33))) + _F(0.5)) * _F(2.0**-31))
        raw = uniform.view(np.int32)
        exponent = np.int32(np.int32(raw - _ROOT_HALF_BITS) >> 23)
        mantissa = np.int32(raw - (exponent << 23)).view(_F)
        s = (mantissa - _F(1)) / (mantissa + _F(1))
        series = _F(0)
        for coefficient in _ATANH:
            series = series * (s * s) + coefficient
        modulus = scale[i] if len(scale) else _F(math.sqrt(2))
        radius = modulus * np.sqrt(abs(_F(exponent) * _F(math.log(2)) + s * series))

        # φ comes from the low 32 bits. The series are those of φ/2, which lies within ±π/2.
        half = _F(np.int32(bits)) * _F(math.pi * 2.0**-32)
        sine = cosine = _F(0)
        for coefficient in _SINE:
            sine = sine * (half * half) + coefficient
        for coefficient in _COSINE:
            cosine = cosine * (half * half) + coefficient
        sine *= half
        out[2 * i] = radius * (cosine * cosine - sine * sine)
        out[2 * i + 1] = radius * _F(2) * sine * cosine
