/** Places each of a study's images in the first scan's world. */
import { InputError, type Warn } from "../../errors.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { type Affine, compose } from "../../math/affine.ts";
import type { Study } from "../../study/study.ts";
import type { Treatment } from "./plan.ts";
import { describeFault, findPose, type Pose, type Relation, restingPose } from "./pose.ts";
import { Reference } from "./reference.ts";
import type { Workshop } from "./workshop.ts";

export class Placer {
  #last: { source: ImageSource; reference: Reference } | null = null;

  constructor(readonly study: Study, readonly workshop: Workshop, readonly warn: Warn) {}

  /** The pose of each scan against the first, or null if they are no heads and need no check. */
  async scans(treatment: Treatment): Promise<Pose[] | null> {
    const { rows, longitudinal } = this.study;
    if (treatment === "leave") return null;
    const { pose, isHead } = await this.workshop.value("scan-1", async () => {
      const reference = await this.#reference(rows[0]);
      return { pose: restingPose(reference), isHead: reference.isHead };
    });
    if (treatment === "check" && !isHead) return null;
    const [poses, relation] = [[pose], longitudinal ? "visit" as const : "person" as const];
    for (let row = 1; row < rows.length; row++) {
      poses.push(await this.#pose(`scan-${row + 1}`, rows[row], rows[0], relation, treatment));
    }
    return poses;
  }

  /** Once some scans on one grid have to be moved, those that nearly lay right are placed too. */
  async settle(poses: readonly Pose[]): Promise<Pose[]> {
    const [{ rows }, settled] = [this.study, [...poses]];
    for (const [row, { apart, fault }] of poses.entries()) {
      if (row === 0 || apart || fault !== null) continue;
      const find = (): Promise<Pose> => this.#find(rows[row], rows[0], "visit", false);
      settled[row] = await this.workshop.value(`settled-${row + 1}`, find, 0);
    }
    return settled;
  }

  /**
   * For each of a contrast's images, the transform to it from the first scan's world; or null if
   * they can all be left. The first is registered to its visit's scan, and the later ones to the
   * first, since it is their difference that counts. `scans` has each scan's transform.
   */
  async contrast(
    name: string,
    images: readonly (ImageSource | null)[],
    scans: readonly Affine[],
    treatment: Treatment,
  ): Promise<(Affine | null)[] | null> {
    const { rows, longitudinal } = this.study;
    const first = images.findIndex((image) => image !== null);
    const transforms = images.map((): Affine | null => null);
    let moved = treatment === "register";
    for (const [row, image] of images.entries()) {
      if (image === null) continue;
      const [reference, relation, before] = longitudinal && row > first
        ? [images[first]!, "visit", transforms[first]!] as const
        : [rows[row], "contrast", scans[row]] as const;
      const pose = await this.#pose(`${name}-${row + 1}`, image, reference, relation, treatment);
      transforms[row] = compose(pose.transform, before);
      moved ||= pose.apart;
    }
    return moved ? transforms : null;
  }

  /** Lets go of the reference's pyramid. */
  release(): void {
    this.#last = null;
  }

  /** What must be registered and cannot be is refused. Other faults are warnings. */
  async #pose(
    name: string,
    source: ImageSource,
    against: ImageSource,
    relation: Relation,
    treatment: Treatment,
  ): Promise<Pose> {
    const find = (): Promise<Pose> => this.#find(source, against, relation, treatment === "check");
    const pose = await this.workshop.value(name, find);
    // Images on one grid that match nowhere may be of anything. Their correction judges them.
    if (pose.fault === null || (pose.fault === "lost" && treatment === "check")) return pose;
    const fault = describeFault(pose, nameOf(against));
    if (treatment === "register" && pose.fault !== "unlike") {
      throw new InputError(`Cannot register ${nameOf(source)}: it ${fault}`);
    }
    this.warn(`${nameOf(source)} ${fault}`);
    return pose;
  }

  async #find(
    source: ImageSource,
    against: ImageSource,
    relation: Relation,
    mayRest: boolean,
  ): Promise<Pose> {
    const reference = await this.#reference(against);
    return await findPose(reference, await this.workshop.read(source), relation, mayRest);
  }

  async #reference(source: ImageSource): Promise<Reference> {
    if (this.#last?.source !== source) {
      this.release();
      const reference = new Reference(await this.workshop.read(source), this.workshop.pause);
      this.#last = { source, reference };
    }
    return this.#last.reference;
  }
}

function nameOf({ path, volume }: ImageSource): string {
  return volume === null ? path : `volume ${volume} of ${path}`;
}
