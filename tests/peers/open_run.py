"""Opens every output of a run with other people's libraries: open_run.py RUN [SCAN...]

The scans are the table's, in order. It prints what it opened, as JSON.
"""
import json
import sys
import warnings
from pathlib import Path

import arviz
import nibabel
import numpy
import SimpleITK as sitk
import xarray
import zarr
from numpy.testing import assert_allclose, assert_array_equal

warnings.simplefilter("ignore")
FLIP = numpy.array([-1, -1, 1])


def corners(image):
    """Where ITK puts an image's first voxel, and the last along each axis, in LPS millimetres."""
    size = numpy.array(image.GetSize()[:3]) - 1
    indices = [numpy.zeros(3), *numpy.diag(size)]
    rest = [0] * (image.GetDimension() - 3)
    return numpy.array([image.TransformContinuousIndexToPhysicalPoint([*map(float, i), *rest])[:3] for i in indices])


def open_image(path):
    """nibabel and ITK must agree on its values, and on its place unless they use different forms."""
    ours, theirs = nibabel.load(path), sitk.ReadImage(path)
    values = ours.get_fdata()
    # ITK reads NaN as zero in some versions.
    assert_array_equal(numpy.nan_to_num(sitk.GetArrayFromImage(theirs).T), numpy.nan_to_num(values))
    unit = {"meter": 1000, "micron": 0.001}.get(ours.header.get_xyzt_units()[0], 1)
    indices = [numpy.zeros(3), *numpy.diag(numpy.array(ours.shape[:3]) - 1)]
    placed = nibabel.affines.apply_affine(ours.get_qform(), indices) * unit * FLIP
    assert_allclose(corners(theirs), placed, atol=0.01, err_msg=str(path))


def open_store(path):
    """xarray and zarr must both give every array, with the same values."""
    tree = xarray.open_datatree(path, engine="zarr", consolidated=False, mask_and_scale=False)
    arrays = [(name, node) for name, node in zarr.open_group(path, mode="r").members(max_depth=None) if isinstance(node, zarr.Array)]
    for name, array in arrays:
        assert_array_equal(tree[name].values, array[...], err_msg=name)
    assert len(arrays) == sum('"array"' in own.read_text() for own in path.rglob("zarr.json"))


def summarise(run):
    """ArviZ's means must be those of the draws, which are read here without any library."""
    data = arviz.from_zarr(run / "chains.zarr")
    scalars = [name for name, array in data.posterior.items() if array.ndim == 2]
    table = arviz.summary(data, var_names=scalars, round_to="none")
    for name in scalars:
        chains, draws = data.posterior[name].shape
        files = [run / f"chains.zarr/posterior/{name}/c/{chain}/0" for chain in range(chains)]
        mean = numpy.mean([numpy.fromfile(file, "<f8")[:draws] for file in files])
        assert_allclose(float(table.loc[name, "mean"]), mean, rtol=1e-9, atol=1e-12)
    few = {name: slice(3) for name in data.posterior.dims if name not in ("chain", "draw")}
    assert len(arviz.summary(data.posterior.to_dataset().isel(few))) > len(scalars) > 0
    return scalars


def check_transform(path, scan, aligned, mask):
    """Resampling a scan by its transform, in ITK, must give what pingmap aligned."""
    moving = sitk.ReadImage(scan, sitk.sitkFloat32)
    moved = sitk.Resample(moving, mask, sitk.ReadTransform(path), sitk.sitkLinear)
    ours = nibabel.load(aligned).get_fdata().T
    inside = (sitk.GetArrayFromImage(mask) > 0) & numpy.isfinite(ours)
    agreement = numpy.corrcoef(sitk.GetArrayFromImage(moved)[inside], ours[inside])[0, 1]
    assert agreement > 0.95, f"{path}: {agreement}"


def main(run, scans):
    images, stores = sorted(run.rglob("*.nii.gz")), sorted(run.glob("*.zarr"))
    for path in images:
        open_image(path)
    for path in stores:
        open_store(path)
    transforms = sorted(run.glob("transforms/*.txt"))
    for path in transforms:
        assert sitk.ReadTransform(path).GetName() == "AffineTransform"
    for number, scan in enumerate(scans, 1):
        mask = run / "maps/mask.nii.gz"
        aligned = run / f"aligned/scan-{number}.nii.gz"
        if aligned.exists():
            check_transform(run / f"transforms/scan-{number}.txt", scan, aligned, sitk.ReadImage(mask))
            continue
        # Maps overlay scans that were not moved, in either library's view of them.
        assert_allclose(nibabel.load(mask).affine, nibabel.load(scan).affine, rtol=1e-6, atol=1e-6)
        assert_allclose(corners(sitk.ReadImage(mask)), corners(sitk.ReadImage(scan)), atol=0.01)
    opened = [str(path.relative_to(run)) for path in [*images, *stores, *transforms]]
    print(json.dumps({"opened": opened, "summarised": summarise(run)}))


main(Path(sys.argv[1]), sys.argv[2:])
