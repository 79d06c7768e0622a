# The Python for `deno task test:peers` and `test:docs`. Give its path in PEERS_PYTHON.
channels: [conda-forge]
dependencies: [python=3.12, arviz=1, nibabel=5, simpleitk=2, xarray, zarr=3]
