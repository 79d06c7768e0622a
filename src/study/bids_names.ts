/** BIDS file names, and the choice of one image among those of a visit. */
import { InputError, type Warn } from "../errors.ts";

/** `sub-01_ses-02_run-1_FLAIR.nii.gz`, taken apart. */
export interface BidsImage {
  /** From the top of the dataset, with forward slashes. */
  readonly path: string;
  readonly entities: ReadonlyMap<string, string>;
  readonly suffix: string;
}

/** Which images of a BIDS folder to use. */
export interface BidsChoice {
  readonly suffix: string;
  /** Entities that a name must have, such as `space`. The value `none` asks for their absence. */
  readonly entities: ReadonlyMap<string, string>;
}

/** Null for a file that is not an image. */
export function parseImageName(folder: string, name: string): BidsImage | null {
  const match = /^(sub-[^.]+)_([a-z0-9]+)\.nii(\.gz)?$/i.exec(name);
  if (!match) return null;
  const entities = new Map(match[1].split("_").map(splitEntity));
  return { path: `${folder}/${name}`, entities, suffix: match[2] };
}

function splitEntity(text: string): [string, string] {
  const [key, ...value] = text.split("-");
  return [key, value.join("-")];
}

/** Reads `--suffix`, `--space` and `--select`. */
export function bidsChoice(
  { suffix = "FLAIR", space, select = [] }: {
    readonly suffix?: string;
    readonly space?: string;
    readonly select?: readonly string[];
  },
): BidsChoice {
  const wrong = select.find((entity) => !/^[a-z]+-.+$/.test(entity));
  if (wrong !== undefined) {
    throw new InputError(`--select takes parts of names, such as run-1, not "${wrong}".`);
  }
  const entities = new Map(select.map(splitEntity));
  if (space !== undefined) entities.set("space", space.replace(/^space-/, ""));
  return { suffix: suffix.replace(/^_/, ""), entities };
}

/** The value of an entity, in which run-01 and run-1 are the same. */
export function entityOf({ entities }: BidsImage, key: string): string {
  return plain(entities.get(key) ?? "none");
}

function plain(value: string): string {
  return value.replace(/^0+(?=\d+$)/, "");
}

export function isChosen(image: BidsImage, { suffix, entities }: BidsChoice): boolean {
  return image.suffix === suffix &&
    [...entities].every(([key, value]) =>
      entityOf(image, key) === plain(value) ||
      // A visit with one run does not number it.
      (key === "run" && plain(value) === "1" && !image.entities.has(key))
    );
}

/** Refuses images that differ in one of these entities, and says how to choose. */
export function requireAlike(place: string, images: readonly BidsImage[], keys: string[]): void {
  for (const key of keys) {
    const values = [...new Set(images.map((image) => entityOf(image, key)))];
    if (values.length < 2) continue;
    const flags = values.map((value) =>
      `${key === "space" ? "--space " : `--select ${key}-`}${value}`
    );
    throw new InputError(
      `Cannot use ${place}: its ${images[0].suffix} images differ in "${key}". ` +
        `Choose with ${flags.join(" or ")}.`,
    );
  }
}

/** The image of one visit. Of several runs it is the last, as a scan is repeated when it was bad. */
export function chooseRun(place: string, images: readonly BidsImage[], warn: Warn): BidsImage {
  const keys = new Set(images.flatMap(({ entities }) => [...entities.keys()]));
  requireAlike(place, images, [...keys].filter((key) => key !== "run"));
  const runOf = (image: BidsImage): number => Number(image.entities.get("run") ?? 1);
  const [last, before] = images.toSorted((a, b) => runOf(b) - runOf(a));
  if (!before) return last;
  if (!(runOf(last) > runOf(before))) {
    throw new InputError(
      `Cannot use ${place}: ${last.path} and ${before.path} are the same run. Keep one.`,
    );
  }
  warn(
    `${place} has ${images.length} runs. The last, ${last.path}, is used; ` +
      "choose another with, for example, --select run-1.",
  );
  return last;
}
