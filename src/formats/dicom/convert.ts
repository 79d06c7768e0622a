/** Turns the files of a DICOM series into the bytes of one NIfTI image, with dcm2niix. */
import { unreadable } from "../files.ts";
import { LIMITS } from "../limits.ts";
import type { Conversion } from "./worker.ts";

/** What dcm2niix may print, and what is said in its place, since it may quote the headers. */
const FAULTS: readonly (readonly [RegExp, string])[] = [
  [
    /Interslice distance varies|Missing images|not divisible by/i,
    "its slices are unevenly spaced, so some are missing. Copy the whole series.",
  ],
  [
    /Unsupported transfer syntax/i,
    "it is compressed in a way that dcm2niix does not read. Unpack it with `gdcmconv --raw`.",
  ],
];

/** One conversion at a time, so that memory does not grow with the callers. */
let queue: Promise<unknown> = Promise.resolve();

export async function convertSeries(path: string, files: readonly string[]): Promise<Uint8Array> {
  const turn = queue.then(() => runWorker(path, files));
  queue = turn.then(() => {}, () => {});
  const { names, nifti, failed, log } = await turn;
  const fault = FAULTS.find(([pattern]) => pattern.test(log));
  if (fault) throw unreadable(path, fault[1]);
  // A tilted gantry gives a second, resampled copy. The first has the exact grid.
  const images = names.filter((name) => !/_(Tilt_\d+|ADC)\.nii$/.test(name)).length;
  if (images > 1) {
    throw unreadable(
      path,
      `its DICOM series holds ${images} images, which differ in orientation, echo or kind, as a ` +
        "localiser's do. Convert it with dcm2niix, and give the image that you mean.",
    );
  }
  if (nifti && !failed) return nifti;
  throw unreadable(path, "dcm2niix cannot decode its DICOM series. Copy or export it again.");
}

async function runWorker(path: string, files: readonly string[]): Promise<Conversion> {
  const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
  const { promise, resolve, reject } = Promise.withResolvers<Conversion>();
  const late = `its DICOM series was not decoded in ${LIMITS.dicomSeconds} s. Export it again.`;
  const timer = setTimeout(() => reject(unreadable(path, late)), 1000 * LIMITS.dicomSeconds);
  worker.onmessage = ({ data }) => resolve(data);
  worker.onerror = (event) => {
    event.preventDefault();
    const cause = files.reduce((text, file) => text.replaceAll(file, path), event.message);
    reject(new Error(`Cannot run dcm2niix on ${path}: ${cause}`));
  };
  worker.postMessage(files);
  try {
    return await promise;
  } finally {
    clearTimeout(timer);
    worker.terminate();
  }
}
