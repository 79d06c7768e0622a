"""Displacements that no rigid or affine registration can undo. Each takes a scan and its voxel size."""
import numpy as np
from scipy import ndimage


def displaced(scan, shift, spacing):
    """`shift` has three volumes, in millimetres."""
    places = np.indices(scan.shape, np.float32) + shift / spacing[:, None, None, None]
    return ndimage.map_coordinates(scan, places, order=3, mode="nearest").clip(0)


def move_odd_slices(scan, spacing, random):
    """As if the head moved by 1 mm within the slices' plane, between two interleaved passes."""
    angle = random.uniform(0, 2 * np.pi)
    shift = np.zeros((3, *scan.shape), np.float32)
    shift[0, ..., 1::2], shift[1, ..., 1::2] = np.cos(angle), np.sin(angle)
    return displaced(scan, shift, spacing)


def deform(scan, spacing, random):
    """By noise that is smoothed by 9 mm, with a standard deviation of 0.5 mm along each axis."""
    shift = np.array([ndimage.gaussian_filter(random.normal(size=scan.shape), 9 / spacing, mode="wrap") for _ in range(3)])
    return displaced(scan, 0.5 * shift / shift.std(), spacing)
