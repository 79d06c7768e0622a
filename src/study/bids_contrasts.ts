/** Finds each visit's further contrasts in a BIDS folder. */
import { InputError, type Warn } from "../errors.ts";
import {
  type BidsChoice,
  bidsChoice,
  type BidsImage,
  checkVisitsAlike,
  chooseRun,
  entityOf,
  isChosen,
} from "./bids_names.ts";

/** A visit's scan, and all of its images. */
interface Visit {
  readonly image: BidsImage;
  readonly images: readonly BidsImage[];
}

/**
 * Each visit's image of a contrast, or null. `name` is a suffix, which entities may precede, as in
 * `acq-mprage_T1w`. Images with a contrast agent, or of the phase, are taken only if it names them.
 */
export function findContrast(
  place: string,
  visits: readonly Visit[],
  name: string,
  selected: BidsChoice,
  warn: Warn,
): (BidsImage | null)[] {
  const parts = name.split("_");
  const choice = bidsChoice({ suffix: parts.at(-1), select: parts.slice(0, -1) });
  const remedy = (key: string, value: string): string => `--contrasts ${key}-${value}_${name}`;
  const found = visits.map(({ image, images }) => {
    let fitting = images.filter((other) =>
      isChosen(other, choice) && entityOf(other, "space") === entityOf(image, "space") &&
      (choice.entities.has("ce") || entityOf(other, "ce") === "none") &&
      (choice.entities.has("part") || entityOf(other, "part") === "none")
    );
    if (fitting.includes(image)) {
      throw new InputError(
        `Cannot use ${name} as a contrast: it is the kind of the scans themselves.`,
      );
    }
    // What chose the scan also chooses among rivals, where it can.
    for (const key of new Set([...selected.entities.keys(), "desc", "res"])) {
      const alike = fitting.filter((other) => entityOf(other, key) === entityOf(image, key));
      if (alike.length > 0) fitting = alike;
    }
    return fitting.length > 0 ? chooseRun(place, fitting, warn, remedy) : null;
  });
  checkVisitsAlike(place, found.filter((image) => image !== null), warn, remedy);
  return found;
}
