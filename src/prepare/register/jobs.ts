/** The long computations of registration, each on one scan. Any thread may do them. */
import { releaseAfterReading } from "../../engine/release.ts";
import type { Volume } from "../../formats/image.ts";
import { encodeNifti } from "../../formats/nifti/writer.ts";
import type { Pause } from "../../pause.ts";
import { type Move, moveScan } from "./move.ts";
import { findPose, type Pose, type Relation, restingPose } from "./pose.ts";
import { Reference } from "./reference.ts";

/** What a scan is, taken as the reference. */
export interface Rest {
  readonly pose: Pose;
  readonly isHead: boolean;
}

/** `refer` takes a scan as the reference for each `place` that follows. `move` forgets it. */
export type Job =
  | { readonly kind: "refer" }
  | { readonly kind: "place"; readonly relation: Relation; readonly mayRest: boolean }
  | { readonly kind: "move"; readonly move: Move };

export interface Results {
  readonly refer: Rest;
  readonly place: Pose;
  /** A `.nii.gz` file. */
  readonly move: Uint8Array;
}

export type Result = Results[Job["kind"]];

/** Returns a function that does one job at a time. It may spoil the scan, and keeps none of it. */
export function createRegistrar(pause: Pause): (job: Job, scan: Volume) => Promise<Result> {
  let reference: Reference | null = null;
  return async (job, scan) => {
    if (job.kind !== "place") reference = null;
    releaseAfterReading(2 * scan.values.byteLength);
    switch (job.kind) {
      case "refer":
        reference = new Reference(scan, pause);
        return { pose: restingPose(reference), isHead: reference.isHead };
      case "place":
        return await findPose(reference!, scan, job.relation, job.mayRest);
      case "move":
        return await encodeNifti(job.move.grid, await moveScan(scan, job.move, pause));
    }
  };
}
