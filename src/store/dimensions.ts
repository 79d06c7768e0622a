/** xarray opens a hierarchy only if each name of a dimension has one length throughout. */

import { join } from "node:path";
import { DamagedRunError } from "../errors.ts";
import { amendFolder, FolderReader, type FolderWriter } from "./checked_folder.ts";
import { listFolder } from "./disk.ts";
import { PARTIAL } from "./durable.ts";
import { METADATA } from "./zarr_metadata.ts";

interface Described {
  readonly shape: number[];
  readonly dimension_names: string[];
}

/** The first array to use a name keeps it. One of another length gets `scan_1` for `scan`. */
export class Dimensions {
  readonly #lengths = new Map<string, number>();

  /** Carries on from the arrays that a folder has already. */
  static of(folder: FolderWriter): Dimensions {
    const dimensions = new Dimensions();
    for (const [, array] of arraysIn(folder)) dimensions.name(array.dimension_names, array.shape);
    return dimensions;
  }

  name(wanted: readonly string[], shape: readonly number[]): string[] {
    return wanted.map((name, axis) => {
      while ((this.#lengths.get(name) ?? shape[axis]) !== shape[axis]) name += `_${shape[axis]}`;
      this.#lengths.set(name, shape[axis]);
      return name;
    });
  }
}

/**
 * Renames the clashing dimensions of format 1, in each committed hierarchy within `parent`. No
 * value changes. A damaged one is left for whoever reads it to report.
 */
export async function mendDimensions(parent: string): Promise<void> {
  for (const name of await listFolder(parent)) {
    if (name.endsWith(PARTIAL)) continue;
    try {
      await amendFolder(join(parent, name), renamed(new FolderReader(join(parent, name))));
    } catch (error) {
      if (!(error instanceof DamagedRunError)) throw error;
    }
  }
}

function renamed(folder: FolderReader): Map<string, Uint8Array> {
  const [dimensions, changes] = [new Dimensions(), new Map<string, Uint8Array>()];
  const size = ({ shape }: Described): number => shape.reduce((a, b) => a * b, 1);
  for (const [key, array] of arraysIn(folder).sort(([, a], [, b]) => size(b) - size(a))) {
    const names = dimensions.name(array.dimension_names, array.shape);
    if (`${names}` === `${array.dimension_names}`) continue;
    const text = JSON.stringify({ ...array, dimension_names: names }, null, 2);
    changes.set(key, new TextEncoder().encode(text));
  }
  return changes;
}

function arraysIn(folder: FolderReader | FolderWriter): [string, Described][] {
  return folder.keys().filter((key) => key.endsWith(`/${METADATA}`))
    .map((
      key,
    ): [string, Described] => [key, JSON.parse(new TextDecoder().decode(folder.read(key)))])
    .filter(([, node]) => node.dimension_names);
}
