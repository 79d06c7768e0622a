/** Places each of a study's images in the first scan's world. */
import { InputError, type Warn } from "../../errors.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { type Affine, compose } from "../../math/affine.ts";
import type { Study } from "../../study/study.ts";
import { allEnded, type Lanes } from "./lanes.ts";
import type { Parts } from "./parts.ts";
import type { Treatment } from "./plan.ts";
import { describeFault, type Pose, type Relation } from "./pose.ts";

/** An image to place, under a name of its own among the stage's parts. */
interface Pair {
  readonly name: string;
  readonly source: ImageSource;
  readonly against: ImageSource;
  readonly relation: Relation;
  readonly treatment: Treatment;
}

export class Placer {
  constructor(
    private readonly study: Study,
    private readonly lanes: Lanes,
    private readonly parts: Parts,
    private readonly warn: Warn,
  ) {}

  /** The pose of each scan against the first, or null if they are no heads and need no check. */
  async scans(treatment: Treatment): Promise<Pose[] | null> {
    const { rows: [first, ...others], longitudinal } = this.study;
    if (treatment === "leave") return null;
    const { pose, isHead } = await this.parts.value("scan-1", () => this.lanes.rest(first));
    if (treatment === "check" && !isHead) return null;
    const relation = longitudinal ? "visit" : "person";
    const pairs = others.map((source, n): Pair => {
      return { name: `scan-${n + 2}`, source, against: first, relation, treatment };
    });
    return [pose, ...await this.#place(pairs)];
  }

  /** Once some scans on one grid have to be moved, those that nearly lay right are placed too. */
  settle(poses: readonly Pose[]): Promise<Pose[]> {
    const { rows } = this.study;
    return allEnded(poses.map(async (pose, row) => {
      if (row === 0 || pose.apart || pose.fault !== null) return pose;
      const find = (): Promise<Pose> => this.lanes.place(rows[row], rows[0], "visit", false);
      return await this.parts.value(`settled-${row + 1}`, find, 0);
    }));
  }

  /**
   * For each contrast, the transforms to its images from the first scan's world; or null if they
   * can all be left. Its first image is registered to that visit's scan, and the later ones to its
   * first, since it is their difference that counts. `scans` has each scan's transform.
   */
  async contrasts(
    scans: readonly Affine[],
    treatments: readonly Treatment[],
  ): Promise<((Affine | null)[] | null)[]> {
    const { rows, longitudinal, contrasts = [] } = this.study;
    const columns = contrasts.map(({ images }, c) => {
      const [first, treatment] = [images.find((image) => image !== null), treatments[c]];
      return images.map((source, row): Pair | null => {
        if (source === null || treatment === "leave") return null;
        const name = `contrast-${c + 1}-${row + 1}`;
        return longitudinal && row > images.indexOf(first!)
          ? { name, source, against: first!, relation: "visit", treatment }
          : { name, source, against: rows[row], relation: "contrast", treatment };
      });
    });
    const pairs = columns.flat().filter((pair) => pair !== null);
    const poses = new Map((await this.#place(pairs)).map((pose, n) => [pairs[n], pose]));
    return columns.map((column, c) => {
      const apart = column.some((pair) => pair !== null && poses.get(pair)!.apart);
      if (treatments[c] !== "register" && !apart) return null;
      const first = column.findIndex((pair) => pair !== null);
      const transformOf = (row: number): Affine => {
        const before = column[row]!.relation === "visit" ? transformOf(first) : scans[row];
        return compose(poses.get(column[row]!)!.transform, before);
      };
      return column.map((pair, row) => pair && transformOf(row));
    });
  }

  /** Faults are told in the pairs' order, whichever thread ends first. */
  async #place(pairs: readonly Pair[]): Promise<Pose[]> {
    const poses = await allEnded(pairs.map(({ name, source, against, relation, treatment }) => {
      const mayRest = treatment === "check";
      return this.parts.value(name, () => this.lanes.place(source, against, relation, mayRest));
    }));
    poses.forEach((pose, n) => this.#judge(pose, pairs[n]));
    return poses;
  }

  /** What must be registered and cannot be is refused. Other faults are warnings. */
  #judge(pose: Pose, { source, against, treatment }: Pair): void {
    // Images on one grid that match nowhere may be of anything. Their correction judges them.
    if (pose.fault === null || (pose.fault === "lost" && treatment === "check")) return;
    const fault = describeFault(pose, nameOf(against));
    if (treatment === "register" && pose.fault !== "unlike") {
      throw new InputError(`Cannot register ${nameOf(source)}: it ${fault}`);
    }
    this.warn(`${nameOf(source)} ${fault}`);
  }
}

function nameOf({ path, volume }: ImageSource): string {
  return volume === null ? path : `volume ${volume} of ${path}`;
}
