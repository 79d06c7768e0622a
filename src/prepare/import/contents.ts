/** Identifies a study's images by their content, so that changes show and moves do not. */
import { createHash } from "node:crypto";
import type { Study } from "../../study/study.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { Checksums, type InputFile } from "./sources.ts";

/** Text for each image that is equal just when the images' bytes are. */
export interface Contents {
  readonly scans: string[];
  /** For each term, and for each row if it is an image. */
  readonly predictors: string[][];
  /** For each contrast and row, null where a visit lacks it. Absent if there are none. */
  readonly contrasts?: (string | null)[][];
  readonly mask: string | null;
  readonly whiteMatter: string | null;
}

/** Reads every file. `beforeEach` may throw to stop it. */
export async function readContents(
  study: Study,
  masks: { readonly mask?: string; readonly whiteMatter?: string },
  beforeEach: () => void = () => {},
): Promise<{ contents: Contents; inputs: InputFile[] }> {
  const checksums = new Checksums();
  async function ofColumn(sources: readonly ImageSource[]): Promise<string[]> {
    const digests: string[] = [];
    for (const source of sources) {
      beforeEach();
      digests.push(await checksums.of(source));
    }
    return digests;
  }
  const ofMask = async (path?: string): Promise<string | null> =>
    path === undefined ? null : await checksums.of({ path, volume: null });

  const scans = await ofColumn(study.rows);
  const predictors: string[][] = [];
  for (const term of study.terms) {
    predictors.push(term.kind === "image" ? await ofColumn(term.images) : []);
  }
  const contrasts: (string | null)[][] = [];
  for (const { images } of study.contrasts ?? []) {
    const digests = await ofColumn(images.filter((image) => image !== null));
    contrasts.push(images.map((image) => image && digests.shift()!));
  }
  const [mask, whiteMatter] = [await ofMask(masks.mask), await ofMask(masks.whiteMatter)];
  return {
    contents: { scans, predictors, ...(contrasts.length > 0 && { contrasts }), mask, whiteMatter },
    inputs: checksums.inputs,
  };
}

/** One hash of every image and mask. */
export async function digestOf(...inputs: Parameters<typeof readContents>): Promise<string> {
  const { contents } = await readContents(...inputs);
  return createHash("sha256").update(JSON.stringify(contents)).digest("hex");
}
