/** Places each of a study's images in the first scan's world. */
import { InputError, type Warn } from "../../errors.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { type Affine, compose } from "../../math/affine.ts";
import type { Contrast, Study } from "../../study/study.ts";
import type { Treatment } from "./plan.ts";
import { describeFault, findPose, ownPose, type Pose, type Relation } from "./pose.ts";
import { Reference } from "./reference.ts";
import type { Workshop } from "./workshop.ts";

export interface Placing {
  /** Whether the column has to be resampled. */
  readonly moved: boolean;
  /** A row an image: from the first scan's world to that image's. */
  readonly transforms: readonly (Affine | null)[];
}

export class Placer {
  #last: { source: ImageSource; reference: Reference } | null = null;

  constructor(readonly study: Study, readonly workshop: Workshop, readonly warn: Warn) {}

  /** The pose of each scan against the first, or null if they are no heads and need no check. */
  async scans(treatment: Treatment): Promise<Pose[] | null> {
    const { rows, longitudinal } = this.study;
    if (treatment === "leave") return null;
    const { pose, isHead } = await this.workshop.value("scan-1", async () => {
      const reference = await this.#reference(rows[0]);
      return { pose: ownPose(reference), isHead: reference.isHead };
    });
    if (treatment === "check" && !isHead) return null;
    const [poses, relation] = [[pose], longitudinal ? "visit" : "person"] as const;
    const others: Pose[] = [];
    for (let row = 1; row < rows.length; row++) {
      others.push(await this.#pose(`scan-${row + 1}`, rows[row], rows[0], relation, treatment));
    }
    return [...poses, ...others];
  }

  /**
   * A contrast's first image is registered to its visit's scan, and the later ones to that image,
   * since it is their difference that counts. `scans` has the transform of each row's scan.
   */
  async contrast(
    { images }: Contrast,
    index: number,
    scans: readonly Affine[],
    treatment: Treatment,
  ): Promise<Placing> {
    const { rows, longitudinal } = this.study;
    const first = images.findIndex((image) => image !== null);
    const transforms: (Affine | null)[] = [];
    let moved = treatment === "register";
    for (const [row, image] of images.entries()) {
      if (image === null) {
        transforms.push(null);
        continue;
      }
      const [reference, relation, before] = longitudinal && row > first
        ? [images[first]!, "visit", transforms[first]!] as const
        : [rows[row], "contrast", scans[row]] as const;
      const name = `contrast-${index + 1}-${row + 1}`;
      const pose = await this.#pose(name, image, reference, relation, treatment);
      transforms.push(compose(pose.transform, before));
      moved ||= pose.apart;
    }
    return { moved, transforms };
  }

  /** What must be registered and cannot be is refused. Other faults are warnings. */
  async #pose(
    name: string,
    source: ImageSource,
    against: ImageSource,
    relation: Relation,
    treatment: Treatment,
  ): Promise<Pose> {
    const pose = await this.workshop.value(name, async () => {
      const reference = await this.#reference(against);
      return await findPose(reference, await this.workshop.read(source), relation);
    });
    if (pose.fault === null) return pose;
    const fault = describeFault(pose, nameOf(against));
    if (treatment === "register" && pose.fault !== "unlike") {
      throw new InputError(`Cannot register ${nameOf(source)}: it ${fault}`);
    }
    this.warn(`${nameOf(source)} ${fault}`);
    return pose;
  }

  async #reference(source: ImageSource): Promise<Reference> {
    if (this.#last?.source !== source) {
      const reference = new Reference(await this.workshop.read(source), this.workshop.pause);
      this.#last = { source, reference };
    }
    return this.#last.reference;
  }
}

function nameOf({ path, volume }: ImageSource): string {
  return volume === null ? path : `volume ${volume} of ${path}`;
}
