/** Says how a study differs from the one that was imported. */
import { quote } from "../../formats/table/column.ts";
import type { Study, Term } from "../../study/study.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { type Contents, readContents } from "./contents.ts";
import { describeSource } from "./sources.ts";
import type { ImportOptions, ImportRecord } from "./store.ts";

const FILES_NAMED = 5;

/**
 * Sentences that say which table values, images, masks and import settings differ from those
 * imported. Files are compared by content, so a study that has only moved gives none.
 */
export async function changedInputs(
  store: ImportRecord,
  study: Study,
  options: ImportOptions,
): Promise<string[]> {
  const { contents } = await readContents(study, options);
  const [before, after] = [store.study.rows.length, study.rows.length];
  const changes = [
    ...changedMask("mask", store.contents.mask, contents.mask, options.mask),
    ...changedMask(
      "white-matter mask",
      store.contents.whiteMatter,
      contents.whiteMatter,
      options.whiteMatter,
    ),
    ...changed("The normalisation", store.options.normalise, options.normalise),
    ...changed("Keeping zeros as data", `${!!store.options.keepZeros}`, `${!!options.keepZeros}`),
    ...changedStages(store.options, options),
  ];
  if (before !== after) return [`The table had ${before} scans, and now has ${after}.`, ...changes];
  changes.push(...changedImages(store.contents.scans, contents.scans, study.rows));
  changes.push(...changedContrasts(store, study, contents));
  const model = changed("The model", describeModel(store.study), describeModel(study));
  if (model.length > 0) return [...changes, ...model];

  for (const [index, term] of study.terms.entries()) {
    const old = store.study.terms[index];
    if (term.kind === "image") {
      const digests = store.contents.predictors[index];
      changes.push(...changedImages(digests, contents.predictors[index], term.images));
    } else if (old.kind === "scalar") changes.push(...changedValues(old.values, term, study));
  }
  if (store.study.response && study.response) {
    changes.push(...changedValues(store.study.response.values, study.response, study));
  }
  return changes;
}

function changed(what: string, before: string, after: string): string[] {
  return before === after ? [] : [`${what} was ${before}, and is now ${after}.`];
}

/** A run of format 1 had neither stage, and goes on without them. */
function changedStages(before: ImportOptions, after: ImportOptions): string[] {
  if (before.register === undefined || after.register === undefined) return [];
  const given = (flag?: boolean): string => flag ? "given" : "not given";
  return [
    ...changed("--register", before.register, after.register),
    ...changed("--keep-mask", given(before.keepMask), given(after.keepMask)),
  ];
}

function changedContrasts(store: ImportRecord, study: Study, contents: Contents): string[] {
  const names = ({ contrasts = [] }: Study): string =>
    contrasts.map(({ name }) => quote(name)).join(", ") || "not given";
  const listed = changed("--contrasts", names(store.study), names(study));
  if (listed.length > 0) return listed;
  return (study.contrasts ?? []).flatMap(({ images }, index) =>
    changedImages(store.contents.contrasts![index], contents.contrasts![index], images)
  );
}

function describeModel({ terms, response }: Study): string {
  const predictors = [...(response ? ["the scans"] : []), ...terms.map(describeTerm)];
  return `${response ? quote(response.name) : "the scans"} on ${predictors.join(", ")}`;
}

function describeTerm({ kind, name, unit, contrast }: Term): string {
  if (contrast) return `${quote(name)} (${contrast.level} against ${contrast.reference})`;
  return quote(name) + (kind === "image" ? " (images)" : unit ? ` (per ${unit})` : "");
}

function changedMask(
  what: string,
  before: string | null,
  after: string | null,
  path?: string,
): string[] {
  if (before === after) return [];
  if (after === null) return [`A ${what} was given, and now none is.`];
  if (before === null) return [`No ${what} was given, and now ${path} is.`];
  return [`The ${what} ${path} differs from the one imported.`];
}

function changedImages(
  before: readonly (string | null)[],
  after: readonly (string | null)[],
  now: readonly (ImageSource | null)[],
): string[] {
  const rows = [...after.keys()].filter((row) => before[row] !== after[row]);
  const named = rows.slice(0, FILES_NAMED).map((row) => {
    const image = now[row];
    return image
      ? `The image in row ${row + 1}, ${describeSource(image)}, differs from the one imported.`
      : `Row ${row + 1} lacks an image that was imported.`;
  });
  const more = rows.length - named.length;
  return more > 0 ? [...named, `So do those in ${more} more of the rows.`] : named;
}

function changedValues(
  before: number[],
  { name, values }: { name: string; values: number[] },
  study: Study,
): string[] {
  const [row, ...others] = [...values.keys()].filter((row) => before[row] !== values[row]);
  if (row === undefined) return [];
  const more = others.length > 0 ? ` It also differs in ${others.length} more of the rows.` : "";
  return [
    `The value of ${quote(name)} for ${study.rows[row].label} was ${before[row]}, and is now ` +
    `${values[row]}.${more}`,
  ];
}
