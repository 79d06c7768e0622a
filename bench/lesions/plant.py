"""Plants lesions of known place, size and contrast in a registered pair of real scans."""
from typing import NamedTuple

import numpy as np
from scipy import ndimage

SITES = ("deep", "ventricle", "cortex")
# The sign of the lesion's contrast, and the visit that has it.
COURSES = {"bright, new": (1, 1), "bright, resolved": (1, 0), "dark, new": (-1, 1)}


class Recipe(NamedTuple):
    count: int
    diameters: tuple  # the least and the greatest, in millimetres
    contrasts: tuple  # likewise, as shares of the tissue's intensity
    apart: float  # millimetres between lesions' centres


USUAL = Recipe(60, (3, 12), (0.12, 0.45), 16)
FAINT = Recipe(30, (7, 16), (0.05, 0.15), 20)


class Lesion(NamedTuple):
    centre: np.ndarray  # in voxels
    radii: np.ndarray  # in millimetres
    contrast: float  # as a share of the tissue's intensity
    course: str
    site: str

    @property
    def diameter(self):
        return 2 * self.radii.prod() ** (1 / 3)


def find_sites(scans, brain, changed, spacing):
    """For each kind of site, the voxels that look like white matter in both visits. Also each visit's tissue level."""
    def smooth(image, mm):
        return ndimage.gaussian_filter(np.float32(image), mm / spacing)

    def distance(to):
        return ndimage.distance_transform_edt(~to, spacing)

    brain = ndimage.binary_fill_holes(ndimage.binary_closing(brain, iterations=2))
    levels = []
    for scan in scans:
        ordinary = brain & (abs(scan / np.median(scan[brain]) - 1.05) < 0.3)
        levels.append(smooth(scan * ordinary, 15) / np.maximum(smooth(ordinary, 15), 1e-3))
    first, second = (smooth(scan, 1) / np.maximum(level, 1e-6) for scan, level in zip(scans, levels))
    depth = distance(~brain)
    tissue = brain & (depth > 8) & (abs(first - 1) < 0.13) & (abs(second - 1) < 0.13) & (distance(changed) > 10)
    fluid = brain & (np.minimum(first, second) < 0.65)
    parts, _ = ndimage.label(fluid & (depth > 25))
    ventricles = (np.bincount(parts.ravel()) * spacing.prod() > 300)[parts] & (parts > 0)
    to_ventricle, to_sulcus = distance(ventricles), distance(fluid & ~ventricles | ~brain)
    masks = (
        tissue & (to_ventricle > 6) & (to_sulcus > 8),
        tissue & (to_ventricle < 4),
        tissue & (to_ventricle > 10) & (to_sulcus > 3) & (to_sulcus < 6),
    )
    return dict(zip(SITES, map(np.argwhere, masks))), levels


def draw(sites, spacing, random, recipe, diameter=None):
    count, diameters, contrasts, apart = recipe
    lesions = []
    while len(lesions) < count:
        k = len(lesions)
        site, course = SITES[(0, 1, 0, 2, 2)[k % 5]], list(COURSES)[(0, 1, 0, 2)[k % 4]]
        for attempt in range(2000):
            places = sites[site := site if attempt < 1000 else "deep"]
            centre = places[random.integers(len(places))] + random.uniform(-0.5, 0.5, 3)
            if all(np.linalg.norm((centre - other.centre) * spacing) > apart for other in lesions):
                break
        else:
            raise ValueError(f"There is no room for {count} lesions.")
        stretch = np.exp(random.normal(0, 0 if diameter else 0.12, 3))
        size = diameter or np.exp(random.uniform(*np.log(diameters)))
        radii = size / 2 * stretch / stretch.prod() ** (1 / 3)
        lesions.append(Lesion(centre, radii, random.uniform(*contrasts), course, site))
    return lesions


def footprint(lesion, shape, spacing, points=5):
    """The lesion's box, and its share of each voxel there, with the blur of resampling."""
    reach = lesion.radii / spacing + 3
    box = tuple(slice(max(0, int(c - r)), min(n, int(c + r) + 1)) for c, r, n in zip(lesion.centre, reach, shape))
    axes = [
        ((s.start + (np.arange((s.stop - s.start) * points) + 0.5) / points - 0.5 - c) * step / radius) ** 2
        for s, c, step, radius in zip(box, lesion.centre, spacing, lesion.radii)
    ]
    inside = axes[0][:, None, None] + axes[1][:, None] + axes[2] <= 1
    share = inside.reshape([n for size in inside.shape for n in (size // points, points)]).mean((1, 3, 5))
    return box, ndimage.gaussian_filter(share, 0.45 / spacing)


def plant(scans, levels, lesions, spacing):
    """The scans with the lesions, and a map of their numbers. A lesion stays out of fluid."""
    planted, labels = [scan.copy() for scan in scans], np.zeros(scans[0].shape, np.int16)
    for number, lesion in enumerate(lesions, 1):
        sign, visit = COURSES[lesion.course]
        box, share = footprint(lesion, labels.shape, spacing)
        level = levels[visit][box]
        share = share * np.clip(ndimage.gaussian_filter(scans[visit][box], 0.7 / spacing) / level / 0.9, 0, 1)
        planted[visit][box] += sign * lesion.contrast * level * share
        labels[box][share > 0.25 * share.max()] = number
    return planted, labels
