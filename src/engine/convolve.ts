/** Whole transforms, for work that does not fuse them into passes of its own. */
import type { Engine } from "./engine.ts";
import type { Table } from "./passes.ts";
import type { Field } from "./program.ts";

/** The unitary transform of an image. `half` is overwritten, and may be the image. */
export function transform(engine: Engine, spectrum: Field, half: Field, image: Field): void {
  engine.planes((pass) => pass.forward(half, image));
  engine.sheets((pass) => pass.forward(spectrum, half));
}

/** Multiplies the spectrum of a half-transformed image by tables, in one visit to each sheet. */
export function filterHalf(engine: Engine, half: Field, ...tables: Table[]): void {
  engine.sheets((pass) => {
    const spectrum = pass.temporary();
    pass.forward(spectrum, half);
    for (const table of tables) pass.filter(spectrum, spectrum, table);
    pass.inverse(half, spectrum);
  });
}

/** Multiplies an image's spectrum by a table. The target may be the image. */
export function convolve(engine: Engine, target: Field, image: Field, table: Table): void {
  engine.planes((pass) => pass.forward(target, image));
  filterHalf(engine, target, table);
  engine.planes((pass) => pass.inverse(target, target));
}
