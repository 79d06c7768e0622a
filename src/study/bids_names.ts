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

/** The value of an entity, in which run-01 and run-1 are the same, as are part-mag and no part. */
export function entityOf({ entities }: BidsImage, key: string): string {
  return plain(key, entities.get(key) ?? "none");
}

function plain(key: string, value: string): string {
  return key === "part" && value === "mag" ? "none" : value.replace(/^0+(?=\d+$)/, "");
}

export function isChosen(image: BidsImage, { suffix, entities }: BidsChoice): boolean {
  // People say T2 for T2w.
  return [suffix, `${suffix}w`].some((name) => name.toLowerCase() === image.suffix.toLowerCase()) &&
    [...entities].every(([key, value]) =>
      entityOf(image, key) === plain(key, value) ||
      // A visit with one run does not number it.
      (key === "run" && plain(key, value) === "1" && !image.entities.has(key))
    );
}

/** How to ask for the images that have one value of an entity. */
type Remedy = (key: string, value: string) => string;

const SELECT: Remedy = (key, value) =>
  `${key === "space" ? "--space " : `--select ${key}-`}${value}`;

/** Images that differ in these are of different things, and not only of different protocols. */
const KINDS = ["space", "desc", "ce", "part"];
/** So are those with two values of one of these. */
const MEMBERS = ["echo", "inv", "flip", "mt"];

function valuesOf(images: readonly BidsImage[], key: string): string[] {
  return [...new Set(images.map((image) => entityOf(image, key)))];
}

function keysOf(images: readonly BidsImage[]): string[] {
  return [...new Set(images.flatMap(({ entities }) => [...entities.keys()]))];
}

/** Refuses images that differ in one of these entities, and says how to choose. */
function requireAlike(
  place: string,
  images: readonly BidsImage[],
  keys: string[],
  remedy: Remedy,
): void {
  for (const key of keys) {
    const values = valuesOf(images, key);
    if (values.length < 2) continue;
    throw new InputError(
      `Cannot use ${place}: its ${images[0].suffix} images differ in "${key}". ` +
        `Choose with ${values.map((value) => remedy(key, value)).join(" or ")}.`,
    );
  }
}

/** Refuses visits whose images are of different things, and warns of those taken differently. */
export function checkVisitsAlike(
  place: string,
  images: readonly BidsImage[],
  warn: Warn,
  remedy = SELECT,
): void {
  const stated = (key: string): number => valuesOf(images, key).filter((v) => v !== "none").length;
  requireAlike(place, images, [...KINDS, ...MEMBERS.filter((key) => stated(key) > 1)], remedy);
  for (const key of keysOf(images).filter((key) => !["sub", "ses", "run"].includes(key))) {
    const values = valuesOf(images, key);
    if (values.length < 2) continue;
    warn(
      `The visits' ${images[0].suffix} images in ${place} differ in "${key}" (${
        values.join(", ")
      }), ` +
        `and another protocol can look like change. ${remedy(key, values[0])} takes one kind.`,
    );
  }
}

/** The image of one visit. Of several runs it is the last, as a scan is repeated when it was bad. */
export function chooseRun(
  place: string,
  images: readonly BidsImage[],
  warn: Warn,
  remedy = SELECT,
): BidsImage {
  requireAlike(place, images, keysOf(images).filter((key) => key !== "run"), remedy);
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
      `choose another with, for example, ${remedy("run", "1")}.`,
  );
  return last;
}
