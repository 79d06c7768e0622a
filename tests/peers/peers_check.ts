/**
 * Other programs open what pingmap writes, and pingmap reads what they write. It needs the Python
 * of environment.yml, and Debian's dcm2niix and libgdcm-tools.
 */
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import { openImage, readVolume, readVolumes } from "../../src/formats/image.ts";
import { finish, PINGMAP, ROOT, start, succeed } from "../batch/helpers.ts";
import { slices, writeSeries } from "../formats/dicom_writer.ts";
import { assertClose, scratch } from "../formats/helpers.ts";
import { PYTHON } from "./python.ts";

const SHORT = ["--warmup=6", "--draws=6", "--steps=2", "--threads=1"];

async function python(cwd: string, script: string, ...args: string[]) {
  const { code, out, err } = await finish(
    start([PYTHON, join(import.meta.dirname!, script), ...args], { cwd }),
  );
  assert.equal(code, 0, err);
  return JSON.parse(out);
}

async function opens(cwd: string, run: string, scans: string[], ...wanted: string[]) {
  const { opened } = await python(cwd, "open_run.py", run, ...scans);
  for (const name of ["chains.zarr", "scans.zarr", "maps/time_mean.nii.gz", ...wanted]) {
    assert.ok(opened.includes(name), `${name} is not among ${opened}`);
  }
}

/** Writes a phantom, and returns its scans in the table's order. */
async function simulate(cwd: string, ...flags: string[]) {
  await succeed([...PINGMAP, "simulate", "phantom", "--visits=3", "--out=study", ...flags], {
    cwd,
  });
  const table = Deno.readTextFileSync(join(cwd, "study", "scans.csv"));
  return table.trim().split("\n").slice(1).map((row) => `study/${row.split(",")[0]}`);
}

Deno.test("peers open a fit of raw scans, and ITK's resampling by its transforms agrees", async () => {
  using dir = scratch();
  const cwd = dir.folder;
  const scans = await simulate(cwd, "--raw", "--shape=32,38,32");
  await succeed([...PINGMAP, "fit", "study/scans.csv", "--out=run", ...SHORT], { cwd });
  const moved = ["transforms/scan-3.txt", "aligned/scan-3.nii.gz"];
  await opens(cwd, "run", scans, "corrected.zarr", "maps/mask.nii.gz", ...moved);
});

const SHEAR = `
import sys, nibabel, numpy
for path in sys.argv[1:]:
    old = nibabel.load(path)
    affine = numpy.diag([1000, 1000, 1000, 1]) @ old.affine
    new = nibabel.Nifti1Image(old.get_fdata(dtype="float32"), None)
    new.set_qform(affine, 1)
    affine[0, 1] += 0.02 * affine[0, 0]
    new.set_sform(affine, 2)
    new.header.set_xyzt_units("micron")
    nibabel.save(new, path)
`;

Deno.test("the maps of sheared scans in micrometres overlay them, for nibabel and ITK", async () => {
  using dir = scratch();
  const cwd = dir.folder;
  const scans = await simulate(cwd, "--shape=16,18,16");
  await succeed([PYTHON, "-c", SHEAR, "study/mask.nii.gz", ...scans], { cwd });
  const flags = ["--mask=study/mask.nii.gz", "--register=never"];
  await succeed([...PINGMAP, "fit", "study/scans.csv", "--out=run", ...flags, ...SHORT], { cwd });
  await opens(cwd, "run", scans);
});

Deno.test("peers open the draws of a released run that was lengthened", async () => {
  using dir = scratch();
  const cwd = dir.folder;
  cpSync(join(ROOT, "fixtures", "format-1", "mri"), dir.path("run"), { recursive: true });
  await succeed([...PINGMAP, "resume", "run", "--draws=12", "--threads=1"], { cwd });
  // It keeps the release's corrected scans, byte for byte, in which "scan" has two lengths.
  Deno.removeSync(dir.path("run/corrected.zarr"), { recursive: true });
  await opens(cwd, "run", []);
});

Deno.test("images from nibabel, ITK, zarr and xarray are read as they were written", async (t) => {
  using dir = scratch();
  const expected = Object.entries(await python(dir.folder, "write_images.py", "."));
  assert.ok(expected.length > 20);
  for (const [name, { values, affine }] of expected) {
    await t.step(name, async () => {
      const image = await openImage(dir.path(name));
      const volumes = await Array.fromAsync(readVolumes(image), (volume) => [...volume]);
      assert.deepEqual(volumes.flat(), values.map((value) => value ?? NaN));
      assertClose(image.grid.affine, affine, 1e-4);
    });
  }
});

Deno.test("DICOM series that GDCM compressed read as the native dcm2niix's image", async (t) => {
  using dir = scratch();
  const at = (i, j, k) => (i * 7919 + j * j * 104729 + k * 31) % 4096;
  const files = writeSeries(dir, "plain", slices({ shape: [64, 48, 4], at }));
  await succeed(["dcm2niix", "-z", "n", "-f", "native", "-o", dir.folder, dir.path("plain")]);
  const native = await readVolume(dir.path("native.nii"));
  for (const syntax of ["implicit", "deflated", "rle", "jpeg", "jpegls", "j2k"]) {
    await t.step(syntax, async () => {
      Deno.mkdirSync(dir.path(syntax));
      for (const file of files) {
        await succeed(["gdcmconv", `--${syntax}`, file, dir.path(`${syntax}/${basename(file)}`)]);
      }
      assert.deepEqual(await readVolume(dir.path(syntax)), native);
      const last = dir.path(`${syntax}/${basename(files[3])}`);
      Deno.truncateSync(last, Deno.statSync(last).size - 100);
      await assert.rejects(readVolume(dir.path(syntax)), /cut short/);
    });
  }
});
