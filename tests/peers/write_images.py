"""Writes one image in many formats with other people's libraries: write_images.py FOLDER

It prints each one's values, x fastest, and its affine in millimetres, as JSON.
"""
import json
import os
import sys
import warnings

import nibabel
import numcodecs
import numpy
import SimpleITK as sitk
import xarray
import zarr
from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, GzipCodec, ShardingCodec, TransposeCodec, ZstdCodec

warnings.simplefilter("ignore")
os.chdir(sys.argv[1])
VALUES = numpy.random.default_rng(1).integers(-900, 900, (7, 6, 5)).astype("int16")
SERIES = numpy.stack([VALUES, -VALUES, VALUES + 1], axis=3)
ROTATION = nibabel.eulerangles.euler2mat(0.3, -0.2, 1.1)
AFFINE = nibabel.affines.from_matvec(ROTATION * [1.5, -2, 3], [10, -20, 30])
expected = {}


def expect(name, values=VALUES, affine=AFFINE):
    numbers = [None if numpy.isnan(x) else x for x in values.ravel("F").tolist()]
    expected[name] = {"values": numbers, "affine": affine.tolist()}


for name, values in [("a.mgz", VALUES), ("a.mgh", VALUES.astype("float32")), ("series.mgz", SERIES)]:
    nibabel.save(nibabel.MGHImage(values, AFFINE), name)
    expect(name, values)

for unit, factor in [("meter", 0.001), ("micron", 1000), ("mm", 1)]:
    image = nibabel.Nifti1Image(VALUES, numpy.diag([factor, factor, factor, 1]) @ AFFINE)
    image.header.set_xyzt_units(unit)
    nibabel.save(image, f"{unit}.nii")
    expect(f"{unit}.nii")

image = sitk.ReadImage("mm.nii")
for name, compress in [("a.nrrd", False), ("gzip.nrrd", True), ("a.nhdr", False), ("gzip.nhdr", True)]:
    sitk.WriteImage(image, name, compress)
    expect(name)
sitk.WriteImage(sitk.Compose(image, -image, image + 1), "vectors.nrrd")
expect("vectors.nrrd", SERIES)

inner = [TransposeCodec(order=(2, 0, 1)), BytesCodec(endian="big"), Crc32cCodec()]
LAYOUTS = {
    "zstd": {"chunks": (4, 4, 4), "compressors": [ZstdCodec(checksum=True)]},
    "blosc": {"chunks": (4, 4, 4), "compressors": [BloscCodec(shuffle="bitshuffle"), Crc32cCodec()]},
    "shards": {"chunks": (2, 3, 2), "shards": (4, 6, 4), "compressors": [GzipCodec()]},
    "turned": {
        "chunks": (4, 4, 4),
        "filters": [TransposeCodec(order=(1, 2, 0))],
        "serializer": ShardingCodec(chunk_shape=(2, 4, 1), codecs=inner, index_location="start"),
        "compressors": None,
    },
    "v2": {"chunks": (4, 4, 4), "zarr_format": 2, "order": "F", "compressors": numcodecs.Blosc()},
    "v2-lz4": {"chunks": (4, 4, 4), "zarr_format": 2, "compressors": numcodecs.LZ4()},
}
for name, layout in LAYOUTS.items():
    zarr.create_array(f"{name}.zarr", data=VALUES, attributes={"affine": AFFINE.tolist()}, **layout)
    expect(f"{name}.zarr")

holed = numpy.where(VALUES > 800, numpy.nan, VALUES / 4 + 3)
coordinates = {"x": 5 - 2.0 * numpy.arange(7), "y": 3 * numpy.arange(6), "z": numpy.arange(5), "visit": "first"}
dataset = xarray.Dataset({"flair": (("z", "y", "x"), holed.T)}, coordinates)
PACKINGS = {
    "packed": {"dtype": "int16", "scale_factor": 0.25, "add_offset": 3, "_FillValue": -9999},
    "filled": {"dtype": "float32", "_FillValue": -9999.9},
    "plain": {},
}
for version in (2, 3):
    for name, packing in PACKINGS.items():
        dataset.to_zarr(f"{name}{version}.zarr", zarr_format=version, encoding={"flair": packing})
        expect(f"{name}{version}.zarr", holed, nibabel.affines.from_matvec(numpy.diag([-2, 3, 1]), [5, 0, 0]))

print(json.dumps(expected))
