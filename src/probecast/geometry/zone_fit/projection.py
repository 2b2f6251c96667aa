"""The point z of a polyhedron that is nearest to a start, by Goldfarb and Idnani's dual method.

Faces a·z <= b are added one at a time. The normals of the faces that z touches are kept as the product of
an orthonormal basis and a triangle: normal j is Σ triangle[i, j] basis[i] over i <= j. The other vectors of
the basis are the directions in which z can move without leaving those faces.
"""

import math

from probecast.arrays import Floats
from probecast.compiled import inlined_kernel, inner_kernel

MOST_UNKNOWNS = 10
# The lines of `vectors`: z; the new face's normal; that normal in the basis; the weights (Lagrange multipliers)
# of the touched faces; how fast each falls as the new face's weight grows; and the caller's number for each face.
POINT, NORMAL, _IN_BASIS, WEIGHT, _RATE, FACE = 0, 1, 2, 3, 4, 5
VECTORS = 6
_DEPENDENT = 1e-22  # the square of a normal's part that is free, below which it is rounding

Projection = tuple[Floats, Floats, Floats]  # the vectors, the basis and the triangle


@inner_kernel
def start_projection(projection: Projection, size: int) -> None:
    """Put z at the origin, with no face."""
    vectors, basis, _ = projection
    for i in range(size):
        vectors[POINT, i] = 0.0
        for j in range(size):
            basis[i, j] = 1.0 if i == j else 0.0


@inner_kernel
def start_in_metric(projection: Projection, size: int, metric: Floats) -> None:
    """The same, for the distance zᵀ H z. `metric` has H's lower triangle, and the basis is made orthonormal in it."""
    basis = projection[1]
    start_projection(projection, size)
    for i in range(size):  # Gram-Schmidt; the vector i has no part beyond i
        square = metric[i, i]
        for earlier in range(i):
            product = 0.0
            for j in range(earlier + 1):
                product += metric[i, j] * basis[earlier, j]
            square -= product * product
            for j in range(earlier + 1):
                basis[i, j] -= product * basis[earlier, j]
        scale = 1.0 / math.sqrt(square)
        for j in range(i + 1):
            basis[i, j] *= scale


@inner_kernel
def add_face(projection: Projection, size: int, touched: int, excess: float, face: int) -> int:
    """Move z onto the face with the normal `vectors[NORMAL]`, which it is outside by `excess`.

    Return the number of faces that z then touches, or -1 if the polyhedron is empty.
    """
    vectors, basis, triangle = projection
    weight = 0.0
    while True:
        free = 0.0
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += basis[i, j] * vectors[NORMAL, j]
            vectors[_IN_BASIS, i] = total
            free += total * total if i >= touched else 0.0

        # The new weight can grow until z is on the face, or until another face's weight is zero.
        step, leaving = (excess / free if free > _DEPENDENT else math.inf), -1
        for i in range(touched - 1, -1, -1):
            rate = vectors[_IN_BASIS, i]
            for j in range(i + 1, touched):
                rate -= triangle[i, j] * vectors[_RATE, j]
            rate /= triangle[i, i]
            vectors[_RATE, i] = rate
            if rate > 0.0 and vectors[WEIGHT, i] < step * rate:
                step, leaving = vectors[WEIGHT, i] / rate, i
        if not step < math.inf:
            return -1

        if free > _DEPENDENT:
            for i in range(touched, size):
                amount = step * vectors[_IN_BASIS, i]
                for j in range(size):
                    vectors[POINT, j] -= amount * basis[i, j]
            excess = max(excess - step * free, 0.0)
        for i in range(touched):
            vectors[WEIGHT, i] = max(vectors[WEIGHT, i] - step * vectors[_RATE, i], 0.0)
        weight += step
        if leaving < 0:
            _touch(projection, size, touched, free)
            vectors[WEIGHT, touched], vectors[FACE, touched] = weight, face
            return touched + 1
        _leave(projection, size, touched, leaving)
        touched -= 1


@inlined_kernel
def _touch(projection: Projection, size: int, touched: int, free: float) -> None:
    """Reflect the free vectors (Householder), so that only the first has a part along the new normal."""
    vectors, basis, triangle = projection
    first = vectors[_IN_BASIS, touched]
    length = math.copysign(math.sqrt(free), first)
    vectors[_IN_BASIS, touched] = first + length
    scale = 1.0 / (free + length * first)
    for j in range(size):
        mirrored = 0.0
        for i in range(touched, size):
            mirrored += vectors[_IN_BASIS, i] * basis[i, j]
        for i in range(touched, size):
            basis[i, j] -= scale * mirrored * vectors[_IN_BASIS, i]
    for i in range(touched):
        triangle[i, touched] = vectors[_IN_BASIS, i]
    triangle[touched, touched] = -length


@inner_kernel
def _leave(projection: Projection, size: int, touched: int, leaving: int) -> None:
    """Take a face's column out of the triangle, and restore its shape by plane rotations (Givens)."""
    vectors, basis, triangle = projection
    for j in range(leaving, touched - 1):
        vectors[WEIGHT, j], vectors[FACE, j] = vectors[WEIGHT, j + 1], vectors[FACE, j + 1]
        for i in range(j + 2):
            triangle[i, j] = triangle[i, j + 1]
    for i in range(leaving, touched - 1):
        inverse = 1.0 / math.sqrt(triangle[i, i] ** 2 + triangle[i + 1, i] ** 2)
        cosine, sine = triangle[i, i] * inverse, triangle[i + 1, i] * inverse
        for j in range(i, touched - 1):
            upper, lower = triangle[i, j], triangle[i + 1, j]
            triangle[i, j], triangle[i + 1, j] = cosine * upper + sine * lower, cosine * lower - sine * upper
        for j in range(size):
            upper, lower = basis[i, j], basis[i + 1, j]
            basis[i, j], basis[i + 1, j] = cosine * upper + sine * lower, cosine * lower - sine * upper
