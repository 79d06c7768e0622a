/** What the headers alone say of a study's grids, and so of what registration has to do. */
import { InputError } from "../../errors.ts";
import { align } from "../../formats/alignment.ts";
import { type ImageFile, openImage, requireOneVolume } from "../../formats/image.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import type { Grid } from "../../math/grid.ts";
import type { Study } from "../../study/study.ts";
import type { ImportOptions } from "../import/store.ts";
import { boundingGrid } from "./common_grid.ts";

/** A thinner image cannot be placed in three dimensions. */
const LEAST_VOXELS = 12;
/** A file of more volumes is one acquisition, as in fMRI, and not a stack of visits. */
const MOST_VISITS_IN_A_FILE = 100;

/** Images are left as they are, registered if they lie apart, or registered in any case. */
export type Treatment = "leave" | "check" | "register";

export interface Plan {
  /** Whether the scans are all on the first's grid, but for flips and crops. */
  readonly shared: boolean;
  readonly scans: Treatment;
  /** For each contrast. It is registered too if the scans turn out to lie apart. */
  readonly contrasts: readonly Treatment[];
  /** The header of each file, with the first scan's grid if that is taken on trust. */
  readonly images: ReadonlyMap<string, ImageFile>;
}

export type GridOptions = Pick<ImportOptions, "register" | "trustGrid">;

/**
 * Refuses grids that can be neither matched nor registered, reading only headers. Returns the grid
 * of the maps. If the scans share none, it is a stand-in with the maps' voxel size and the largest
 * field of view, which the maps' grid is cropped from.
 */
export async function checkGrids(study: Study, options: GridOptions): Promise<Grid> {
  const { shared, images } = await planRegistration(study, options);
  const grids = study.rows.map(({ path }) => images.get(path)!.grid);
  return shared ? grids[0] : boundingGrid(grids);
}

export async function planRegistration(study: Study, options: GridOptions): Promise<Plan> {
  const { register = "never", trustGrid } = options;
  const mayRegister = register === "always" || (register === "auto" && !trustGrid);
  const first = await openImage(study.rows[0].path);
  const images = new Map<string, ImageFile>();

  /** Whether a column's images are on the first scan's grid. If not, they can be registered. */
  const onGrid = async (column: readonly (ImageSource | null)[]): Promise<boolean> => {
    let shared = true;
    for (
      const [path, uses] of Map.groupBy(column.filter((own) => own !== null), (own) => own.path)
    ) {
      const image = await openImage(path);
      if (uses.some(({ volume }) => volume === null)) requireOneVolume(image);
      images.set(path, image);
      try {
        if (align(image, first, trustGrid, () => {}) === null) {
          images.set(path, { ...image, grid: first.grid, blocks: () => image.blocks() });
        }
      } catch (error) {
        if (!(error instanceof InputError) || !mayRegister) throw error;
        if (![image, first].every(isSolid)) throw tooThin(error);
        requireOrientations(image, first);
        shared = false;
      }
    }
    return shared;
  };

  const shared = await onGrid(study.rows);
  const solid = images.values().every(isSolid);
  if (register === "always" && !solid) {
    const { path, grid } = images.values().find((image) => !isSolid(image))!;
    throw tooThin(new InputError(`Cannot register ${path}: its grid is ${grid.shape.join("×")}.`));
  }
  const visits = study.longitudinal && first.volumes <= MOST_VISITS_IN_A_FILE;
  const treat = (shared: boolean): Treatment =>
    !shared || register === "always"
      ? "register"
      : mayRegister && solid && visits
      ? "check"
      : "leave";
  const contrasts: Treatment[] = [];
  for (const { images } of study.contrasts ?? []) contrasts.push(treat(await onGrid(images)));
  for (const term of study.terms) {
    if (term.kind !== "image") continue;
    // A predictor is moved with its row's scan, so it must lie where that scan does.
    for (const [row, { path }] of term.images.entries()) {
      const image = images.get(path) ?? await openImage(path);
      const scan = shared ? first : images.get(study.rows[row].path)!;
      const same = align(image, scan, trustGrid, () => {}) === null;
      images.set(path, same ? { ...image, grid: scan.grid, blocks: () => image.blocks() } : image);
    }
  }
  return { shared, scans: treat(shared), contrasts, images };
}

function isSolid({ grid }: ImageFile): boolean {
  return Math.min(...grid.shape) >= LEAST_VOXELS;
}

function tooThin({ message }: InputError): InputError {
  return new InputError(
    `${message}\npingmap registers only images of at least ${LEAST_VOXELS} voxels along each of ` +
      "three axes.",
  );
}

/** Left cannot be told from right in a scan that states no orientation. */
function requireOrientations(image: ImageFile, first: ImageFile): void {
  if ((image.grid.spaceCode === 0) === (first.grid.spaceCode === 0)) return;
  throw new InputError(
    `Cannot use ${image.path}: only one of it and ${first.path} states an orientation (a qform ` +
      "or sform code above 0).\nConvert the scans again, or pass --trust-grid if they already " +
      "match voxel for voxel.",
  );
}
