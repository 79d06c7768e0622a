"""Scores pingmap lesion by lesion on real scans, beside the subtraction.

    /usr/bin/python3 bench/lesions/bench.py REFERENCE OUT patients [FLAG...]   the raw patients, and the rescan
    /usr/bin/python3 bench/lesions/bench.py REFERENCE OUT alone T2W T1W        their other contrasts, each alone
    /usr/bin/python3 bench/lesions/bench.py REFERENCE OUT planted SEED...      60 lesions in each patient
    /usr/bin/python3 bench/lesions/bench.py REFERENCE OUT raw SEED...          the same ones, in the raw scans
    /usr/bin/python3 bench/lesions/bench.py REFERENCE OUT moved SEED...        and with the second's odd slices moved
    /usr/bin/python3 bench/lesions/bench.py REFERENCE OUT deformed SEED...     or with the second deformed
    /usr/bin/python3 bench/lesions/bench.py REFERENCE OUT faint SEED...        30 wide and faint ones
    /usr/bin/python3 bench/lesions/bench.py REFERENCE OUT limit SEED...        lesions of 5 mm, at the limit

REFERENCE is a folder with subtraction.py, score_change.py, data/ms and data/rescan. Fits that OUT
already holds are used again. It needs Debian's python3-nibabel and python3-scipy, and deno.
"""
import csv
import subprocess
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import nibabel
import numpy as np
from scipy import ndimage

import faults
import plant

REFERENCE, OUT = map(Path, sys.argv[1:3]) if len(sys.argv) > 3 else sys.exit(__doc__)
sys.path.append(str(REFERENCE))
import score_change as scoring
import subtraction

CLI = Path(__file__).parents[2] / "cli.ts"
PATIENTS = [REFERENCE / "data/ms" / name for name in ("patient01", "patient12")]
BANDS = (0.1, 0.5, 0.9, 1)


def fit(table, run, *flags):
    if not (run / "summary.json").exists():
        subprocess.run(["deno", "run", "-A", CLI, "fit", table, "--out", run, *flags], check=True, stdout=sys.stderr)
    return run


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def show(*cells):
    print("|", " | ".join(f"{cell:.3f}" if isinstance(cell, (float, np.floating)) else str(cell) for cell in cells), "|")


def patients(*flags):
    show("Patient", "Method", "AP", "Dice", "Found", "Of", "False", "F1")
    for folder in PATIENTS:
        truth, mask, spacing = scoring.reference(folder)
        run = fit(folder / "raw/scans.csv", OUT / "".join([folder.name, *flags]), *flags)
        quick, z, detected = (scoring.on_reference(run / f"maps/time_{name}.nii.gz", folder, True) for name in ("quick", "z", "detected"))
        ranking, detection = scoring.baseline(folder)
        show(folder.name, "subtraction", ranking[0], *detection)
        for method, ranked, listed in ("first look", quick, scoring.threshold(quick, spacing)), ("fit", z, detected):
            show(folder.name, method, scoring.ranking_score(ranked, truth, mask)[0], *scoring.detection_score(listed, truth))
    if not flags:
        run = fit(REFERENCE / "data/rescan/scans.csv", OUT / "rescan")
        print("Regions in the rescan pair:", len(rows(run / "regions.csv")))


def to_voxels(path, folder, visit, contrast):
    """From the reference's voxels to those of an image in the space of a raw scan, by the authors' transforms."""
    move = scoring.itk_transform(folder / f"raw/study{visit}_FLAIR_to_common_space.txt")
    if contrast != "FLAIR":
        move = scoring.itk_transform(folder / f"raw/study{visit}_{contrast}_intrastudy_to_FLAIR.txt") @ move
    return np.linalg.inv(nibabel.load(path).affine) @ move @ nibabel.load(folder / "gt.nii.gz").affine


def carried(path, folder, visit, contrast, order=1):
    """Such an image on the reference's grid."""
    shape = nibabel.load(folder / "gt.nii.gz").shape
    return ndimage.affine_transform(scoring.load(path), to_voxels(path, folder, visit, contrast), output_shape=shape, order=order)


def alone(*contrasts):
    show("Patient", "Contrast", "Method", "Dice", "Found", "Of", "False", "F1")
    for folder in PATIENTS:
        truth, mask, spacing = scoring.reference(folder)
        for contrast in contrasts:
            paths = {visit: (folder / f"raw/study{visit}_{contrast}.nii.gz").resolve() for visit in (1, 2)}
            out = OUT / f"{folder.name}-{contrast}"
            out.mkdir(parents=True, exist_ok=True)
            with (out / "scans.csv").open("w", newline="") as table:
                csv.writer(table).writerows([("time", "path"), *paths.items()])
            detected = fit(out / "scans.csv", out / "run") / "maps/time_detected.nii.gz"
            scans = [carried(path, folder, visit, contrast) for visit, path in paths.items()]
            for method, listed in {
                "subtraction": scoring.threshold(subtraction.change_scores(*scans, mask, spacing)[1], spacing),
                "fit": np.rint(carried(detected, folder, 1, contrast)),
            }.items():
                show(folder.name, contrast, method, *scoring.detection_score(listed, truth))


class Pair:
    """A patient's registered scans."""

    def __init__(self, folder):
        self.folder = folder
        self.truth, self.mask, spacing = scoring.reference(folder)
        self.spacing = np.float64(spacing)
        self.scans = [scoring.load(folder / f"study{i}_FLAIR.nii.gz") for i in (1, 2)]
        mean = sum(scan / np.median(scan[self.mask]) for scan in self.scans) / 2
        brain = subtraction.brain_within(self.mask, mean, self.spacing)
        self.sites, self.levels = plant.find_sites(self.scans, brain, self.truth, self.spacing)

    def random(self, seed):
        return np.random.default_rng([int(self.folder.name[-2:]), int(seed)])

    def save(self, name, images):
        """The table of a pair of images."""
        out = OUT / f"{self.folder.name}-{name}"
        out.mkdir(parents=True, exist_ok=True)
        for i, image in enumerate(images):
            nibabel.save(image, out / f"{i}.nii")
        (out / "scans.csv").write_text("path,time\n0.nii,0\n1.nii,1\n")
        return out / "scans.csv"

    def fit(self, name, lesions):
        """The run, the scans with the lesions, and the map of their numbers."""
        scans, labels = plant.plant(self.scans, self.levels, lesions, self.spacing)
        table = self.save(name, [nibabel.Nifti1Image(scan, nibabel.load(self.folder / "gt.nii.gz").affine) for scan in scans])
        return fit(table, table.parent / "run", "--mask", self.folder / "brainmask.nii.gz"), scans, labels

    def map(self, run, name, order=1):
        """A map of the run, on the reference's grid."""
        return scoring.load(run / f"maps/time_{name}.nii.gz")


class RawPair(Pair):
    """Lesions go into the raw scans' own slices, so the fit registers them and finds the brain."""

    def __init__(self, folder, fault=None):
        super().__init__(folder)
        self.fault = fault

    def planted_scan(self, visit, lesions):
        path = self.folder / f"raw/study{visit + 1}_FLAIR.nii.gz"
        raw, move = nibabel.load(path), to_voxels(path, self.folder, visit + 1, "FLAIR")
        level = ndimage.affine_transform(self.levels[visit], np.linalg.inv(move), output_shape=raw.shape, order=1, mode="nearest")
        own = [
            lesion._replace(centre=nibabel.affines.apply_affine(move, lesion.centre))
            for lesion in lesions if plant.COURSES[lesion.course][1] == visit
        ]
        spacing = np.float64(raw.header.get_zooms())
        scan = plant.plant([scoring.load(path)] * 2, [level] * 2, own, spacing)[0][visit]
        if self.fault and visit == 1:
            scan = self.fault(scan, spacing, self.random(0))
        return nibabel.Nifti1Image(scan, raw.affine)

    def fit(self, name, lesions):
        table = self.save(name, [self.planted_scan(visit, lesions) for visit in (0, 1)])
        scans = [carried(table.parent / f"{visit}.nii", self.folder, visit + 1, "FLAIR") for visit in (0, 1)]
        return fit(table, table.parent / "run"), scans, plant.plant(self.scans, self.levels, lesions, self.spacing)[1]

    def map(self, run, name, order=1):
        return carried(run / f"maps/time_{name}.nii.gz", self.folder, 1, "FLAIR", order)


# The scans, the recipe, and the bounds of its classes of size.
PLANTINGS = {
    "planted": (Pair, plant.USUAL, (3, 4.5, 7, 12)),
    "raw": (RawPair, plant.USUAL, (3, 4.5, 7, 12)),
    "moved": (partial(RawPair, fault=faults.move_odd_slices), plant.USUAL, (3, 4.5, 7, 12)),
    "deformed": (partial(RawPair, fault=faults.deform), plant.USUAL, (3, 4.5, 7, 12)),
    "faint": (Pair, plant.FAINT, (7, 10, 16)),
}


def planted(name, *seeds):
    """A region is false if it touches neither a planted lesion nor the reference's change."""
    kind, recipe, sizes = PLANTINGS[name]
    totals, chances, volumes, kinds = {}, [], [], []
    show("Patient", "Seed", "Method", "Found", "False")
    for pair in map(kind, PATIENTS):
        for seed in seeds:
            lesions = plant.draw(pair.sites, pair.spacing, pair.random(seed), recipe)
            run, scans, labels = pair.fit(f"{name}-{seed}", lesions)
            real = (labels > 0) | pair.truth
            for method, listed in {
                "subtraction": scoring.threshold(subtraction.change_scores(*scans, pair.mask, pair.spacing)[1], pair.spacing),
                "first look": scoring.threshold(pair.map(run, "quick"), pair.spacing),
                "fit": np.rint(pair.map(run, "detected")) != 0,
                "planted": labels > 0,
            }.items():
                found = [lesions[number - 1] for number in set(labels[listed]) - {0}]
                false = scoring.detection_score(listed, real).false
                show(pair.folder.name, seed, method, len(found), false)
                tally = totals.setdefault(method, Counter())
                tally.update({"all": len(found), "false": false})
                for lesion in found:
                    tally.update([np.digitize(lesion.diameter, sizes[1:-1]), lesion.course.split(",")[0], lesion.site])
            for table in "regions", "candidates":
                numbers = pair.map(run, table, order=0)
                for row in rows(run / f"{table}.csv"):
                    inside = numbers == int(row["region"])
                    chances.append((float(row["lesion_probability"]), real[inside].any()))
                    if table == "regions" and (number := labels[inside].max(initial=0)):
                        volumes.append(float(row["volume_mm3"]) / (np.pi / 6 * lesions[number - 1].diameter ** 3))
                        kinds.append(lesions[number - 1].course.endswith(row["kind"]))
    columns = {f"{low} to {high} mm": k for k, (low, high) in enumerate(zip(sizes, sizes[1:]))}
    columns |= {name: name for name in ("bright", "dark", *plant.SITES, "all", "false")}
    show("Method", *columns)
    for method, tally in totals.items():
        show(method, *(tally[key] for key in columns.values()))
    show("Probability", "Regions", "Mean", "Share true")
    for low, high in zip(BANDS, BANDS[1:]):
        band = [pair for pair in chances if low < pair[0] <= high]
        show(f"{low} to {high}", len(band), *np.mean(band, 0))
    print("Regions of the right kind:", sum(kinds), "of", len(kinds))
    print("Quartiles of the volume over the planted one:", np.percentile(volumes, (25, 50, 75)).round(2))


def limit(*seeds):
    """Few lesions a run, since many would lower the line that the limit was computed for."""
    show("Patient", "Seed", "Median contrast", "Found", "Of")
    for pair in map(Pair, PATIENTS):
        plain, _, _ = pair.fit("plain", [])
        # The maps are in units of the first scan.
        limits = scoring.load(plain / "maps/time_limit.nii.gz") / np.maximum(pair.levels[0], 1e-6)
        for seed in seeds:
            lesions = [
                lesion._replace(course="bright, new", contrast=limits[tuple(np.rint(lesion.centre).astype(int))])
                for lesion in plant.draw(pair.sites, pair.spacing, pair.random(seed), plant.USUAL._replace(count=20), diameter=5)
            ]
            run, _, labels = pair.fit(f"limit-{seed}", lesions)
            found = set(labels[scoring.load(run / "maps/time_detected.nii.gz") != 0]) - {0}
            show(pair.folder.name, seed, np.median([lesion.contrast for lesion in lesions]), len(found), len(lesions))


COMMANDS = {"patients": patients, "alone": alone, "limit": limit} | {name: partial(planted, name) for name in PLANTINGS}
COMMANDS[sys.argv[3]](*sys.argv[4:])
