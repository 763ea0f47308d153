"""The dynamic stiffness of a layer: the forces on its faces for given displacements of a wave along it.

Lengths are in units of 1/k. For phase velocity c, r² = 1 − c²/Vp² and s² = 1 − c²/Vs². A layer of half-thickness d
enters only through a = tanh(r d)/r and b = tanh(s d)/s, which are real and bounded whether r and s are real or
imaginary, so nothing overflows at any frequency or thickness. Motion that is symmetric about the layer's middle, and
motion that is antisymmetric, have these stiffnesses for the horizontal and vertical displacement of the lower face:

    S = ρc²/(b − r²a) · [[r²ab, −b], [−b, 1]] + 2μ · [[0, 1], [1, 0]]
    N = ρc²/(a − s²b) · [[1, −a], [−a, s²ab]] + 2μ · [[0, 1], [1, 0]]

For Love waves they are μs²b and μ/b. With the upper face's vertical axis mirrored, each face has the stiffness
P = (S + N)/2 and is coupled to the other by Q = (S − N)/2. A symmetric 2×2 matrix is a tuple (xx, xz, zz); a Love
wave uses xx and leaves zz inert.

Everything here is free of branches and library calls, so that a loop over waves becomes vector instructions.
"""

import math

from nsproc.core.jit import kernel

Matrix = tuple[float, float, float]

THICKNESS, VP, VS, DENSITY = range(4)  # the rows of a model

# A layer with both faces held has no mode while its S wave's vertical phase is below π. It is cut into sublayers
# that stay well below that, and so away from the poles of their stiffness.
_LARGEST_PHASE = 2.5
_THINNEST = 1e-7  # half-thickness; the stiffness of a thinner layer would drown its neighbours' in rounding error
_SATURATED = 400.0  # beyond this square of its argument, tanh is 1 in double precision


@kernel(vector_math=True, inline=True)
def tanh_ratio(square: float) -> float:
    """tanh(z)/z for z² > −π²/4: Lambert's continued fraction at z/8, and the argument doubled three times."""
    x = min(square, _SATURATED) / 64
    odd = 13749310575.0 + x * (1964187225.0 + x * (64324260.0 + x * (675675.0 + x * (2145.0 + x))))
    even = 13749310575.0 + x * (6547290750.0 + x * (413513100.0 + x * (7567560.0 + x * (45045.0 + x * 66.0))))
    odd, even = odd * even, even * even + x * odd * odd
    odd, even = odd * even, even * even + 4 * x * odd * odd
    odd, even = odd * even, even * even + 16 * x * odd * odd
    return odd / (even * math.sqrt(max(square, _SATURATED) / _SATURATED))


@kernel(vector_math=True, inline=True)
def sublayers(phase: float, s2: float) -> tuple[float, float]:
    """How many a layer of thickness `phase` (k h) is cut into, and the half-thickness of each."""
    count = float(int(phase * math.sqrt(max(-s2, 0.0)) / _LARGEST_PHASE)) + 1.0
    return count, max(0.5 * phase / count, _THINNEST)


@kernel(vector_math=True, inline=True)
def rayleigh_layer(r2: float, s2: float, d: float, inertia: float, rigidity: float) -> tuple[Matrix, Matrix]:
    """P and Q. `inertia` is ρc²."""
    a, b = d * tanh_ratio(r2 * d * d), d * tanh_ratio(s2 * d * d)
    even, odd = 0.5 * inertia / (b - r2 * a), 0.5 * inertia / (a - s2 * b)
    sxx, nzz = even * r2 * a * b, odd * s2 * a * b
    return (sxx + odd, 2 * rigidity - even * b - odd * a, even + nzz), (sxx - odd, odd * a - even * b, even - nzz)


@kernel(vector_math=True, inline=True)
def love_layer(s2: float, d: float, rigidity: float) -> tuple[Matrix, Matrix]:
    b = d * tanh_ratio(s2 * d * d)
    even, odd = 0.5 * rigidity * s2 * b, 0.5 * rigidity / b
    return (even + odd, 0.0, rigidity), (even - odd, 0.0, 0.0)


@kernel(vector_math=True, inline=True)
def half_space(r2: float, s2: float, inertia: float, rigidity: float, love: bool) -> Matrix:
    """The stiffness of its upper face."""
    r, s = math.sqrt(max(r2, 0.0)), math.sqrt(max(s2, 0.0))
    weight = inertia / (1 - r * s)
    return (rigidity * s, 0.0, rigidity) if love else (weight * r, weight - 2 * rigidity, weight * s)


@kernel(vector_math=True, inline=True)
def determinant(m: Matrix) -> float:
    return m[0] * m[2] - m[1] * m[1]


@kernel(vector_math=True, inline=True)
def negative_eigenvalues(m: Matrix) -> float:
    return 1.0 if determinant(m) < 0 else (2.0 if m[0] + m[2] < 0 else 0.0)


@kernel(vector_math=True, inline=True)
def condensed(p: Matrix, q: Matrix, pivot: Matrix) -> Matrix:
    """The stiffness at a layer's top, P − Q pivot⁻¹ Q, where `pivot` is P plus the stiffness of all below."""
    size = determinant(pivot)
    scale = 1.0 / (size if size != 0 else 1e-100)
    xx, zx = pivot[2] * q[0] - pivot[1] * q[1], pivot[0] * q[1] - pivot[1] * q[0]
    xz, zz = pivot[2] * q[1] - pivot[1] * q[2], pivot[0] * q[2] - pivot[1] * q[1]
    return (
        p[0] - scale * (q[0] * xx + q[1] * zx),
        scale * (q[0] * xz + q[1] * zz) - p[1],  # mirrored back
        p[2] - scale * (q[1] * xz + q[2] * zz),
    )


@kernel()
def water(r2: float, d: float) -> tuple[float, float, float]:
    """For water of depth d: tanh(r d)/r, the modes that it has over a rigid bed, and a factor that cancels poles.

    Its stiffness, against vertical motion of the bed, is −ρc² times the first.
    """
    if r2 >= 0:
        return d * tanh_ratio(r2 * d * d), 0.0, 1.0
    phase = math.sqrt(-r2) * d
    return math.tan(phase) / math.sqrt(-r2), float(int(phase / math.pi + 0.5)), abs(math.cos(phase))
