"""Whether the six ranges between four robots fit into a plane."""

import numpy as np

from shadow_localization.core.types import Array, lengths


def cayley_menger(ranges: Array) -> tuple[Array, Array]:
    """The Cayley-Menger determinant of each tetrahedron, to a factor, and its gradient.

    `ranges` is (n, 6), in the order ab, ac, ad, bc, bd, cd. It is 0 in the plane.
    """
    ab, ac, ad, bc, bd, cd = (ranges**2).T
    x, y, z = (ac + ad - cd) / 2, (ab + ad - bd) / 2, (ab + ac - bc) / 2
    volume = ab * ac * ad + 2 * x * y * z - ab * x * x - ac * y * y - ad * z * z
    by_x, by_y, by_z = y * z - ab * x, x * z - ac * y, x * y - ad * z
    slopes = (
        ac * ad - x * x + by_y + by_z,
        ab * ad - y * y + by_x + by_z,
        ab * ac - z * z + by_x + by_y,
        -by_z,
        -by_y,
        -by_x,
    )
    return np.asarray(volume), 2 * ranges * np.stack(slopes, axis=1)


def novelty(ranges: Array, cliques: Array) -> Array:
    """What each 4-clique's misfit counts for beside the others: 1 if it shares no error with them.

    Three radios in line, for one, give nearly the same misfit with every fourth.
    """
    links, columns = np.unique(cliques, return_inverse=True)
    rows, slopes = np.zeros((len(cliques), len(links))), cayley_menger(ranges[cliques])[1]
    slopes /= lengths(slopes)[:, None] + 1e-100
    np.put_along_axis(rows, columns.reshape(cliques.shape), slopes, axis=1)
    return np.asarray(1 / np.maximum(((rows @ rows.T) ** 2).sum(axis=1), 1.0))


def misfits(ranges: Array, gains: Array | float = 1.0) -> Array:
    """How far each six `ranges` (n, 6) are from planar, in metres.

    With ordinary noise a misfit has the size of the noise. `gains` is each range's standard
    deviation, relative to that.
    """
    volume, slopes = cayley_menger(ranges)
    return np.asarray(np.abs(volume) / (lengths(slopes * gains) + 1e-100))
