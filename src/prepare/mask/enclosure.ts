/**
 * Finds what the skull encloses. Let all tissue make heat and conduct it, let dark bone insulate,
 * and hold the skin cold: the brain then gets far hotter than face and neck. A gap in the skull only
 * cools what is near it, where a search for connected tissue would pour through. This is Grady and
 * Schwartz's isoperimetric partition (IEEE TPAMI 28, 2006).
 */
import { type Triple, triple, voxelCount } from "../../math/grid.ts";

/** How a line of four voxels, from one block into the next, shares the resistance between them. */
const SHARES = [0.125, 0.375, 0.375, 0.125];
/** Of all the tissue. A smaller pocket is no brain, however well it is insulated. */
const LEAST_SHARE = 0.1;
const TOLERANCE = 1e-2;
const MOST_STEPS = 1000;

export interface Enclosure {
  readonly inside: Uint8Array;
  /** The bulk inside over the conductance of its boundary, in blocks: large under a skull. */
  readonly insulation: number;
}

/** Blocks of 2×2×2 voxels, and the conductance from each to the next along each axis. */
interface Network {
  readonly strides: Triple;
  readonly links: Float32Array[];
  /** The heat that each block makes: 0 if it is cold. */
  readonly bulk: Float32Array;
}

/** `conductance` is positive. Voxels with no `heating` are held cold, and must line the grid. */
export function enclose(
  conductance: Float32Array,
  heating: Float32Array,
  shape: Triple,
): Enclosure {
  const [nx, ny] = shape;
  const blocks = triple((axis) => shape[axis] >> 1);
  const strides: Triple = [1, blocks[0], blocks[0] * blocks[1]];
  const [bulk, ...links] = [0, 1, 2, 3].map(() => new Float32Array(voxelCount(blocks)));
  const steps = [1, nx, nx * ny];
  const corners = [0, 1, nx, nx + 1].flatMap((offset) => [offset, offset + nx * ny]);
  const originOf = (block: number): number =>
    2 * (block % strides[1] + nx * (Math.floor(block / strides[1]) % blocks[1]) +
      nx * ny * Math.floor(block / strides[2]));
  for (let block = 0; block < bulk.length; block++) {
    const origin = originOf(block);
    let [warm, sum] = [0, 0];
    for (const corner of corners) {
      warm += Number(heating[origin + corner] > 0);
      sum += heating[origin + corner];
    }
    if (warm > 4) bulk[block] = sum / 8;
  }
  for (let axis = 0; axis < 3; axis++) {
    const [step, across, down] = [0, 1, 2].map((turn) => steps[(axis + turn) % 3]);
    const lines = [0, across, down, across + down];
    for (let block = 0; block < bulk.length - strides[axis]; block++) {
      if (bulk[block] + bulk[block + strides[axis]] === 0) continue;
      for (const line of lines) {
        let resistance = 0;
        for (let k = 0, voxel = originOf(block) + line; k < 4; k++, voxel += step) {
          resistance += SHARES[k] / conductance[voxel];
        }
        links[axis][block] += 0.25 / resistance;
      }
    }
  }
  const network = { strides, links, bulk };
  const heat = temperatures(network);
  const { level, insulation } = bestLevel(network, heat);
  const inside = new Uint8Array(conductance.length);
  for (let block = 0; block < bulk.length; block++) {
    if (heat[block] >= level) {
      for (const corner of corners) inside[originOf(block) + corner] = 1;
    }
  }
  return { inside, insulation };
}

/** The steady state, by conjugate gradients. */
function temperatures({ strides: [, row, slice], links: [x, y, z], bulk }: Network): Float64Array {
  const warm = Int32Array.from(bulk.keys().filter((i) => bulk[i] > 0));
  const [heat, diagonal, residual, direction, product] = [0, 1, 2, 3, 4].map(() =>
    new Float64Array(bulk.length)
  );
  let size = 0;
  for (const i of warm) {
    diagonal[i] = x[i] + x[i - 1] + y[i] + y[i - row] + z[i] + z[i - slice];
    residual[i] = bulk[i];
    direction[i] = bulk[i] / diagonal[i];
    size += bulk[i] * direction[i];
  }
  const enough = TOLERANCE ** 2 * size;
  for (let step = 0; step < MOST_STEPS && size > enough; step++) {
    let curvature = 0, next = 0;
    for (let k = 0; k < warm.length; k++) {
      const i = warm[k];
      product[i] = diagonal[i] * direction[i] -
        x[i] * direction[i + 1] - x[i - 1] * direction[i - 1] -
        y[i] * direction[i + row] - y[i - row] * direction[i - row] -
        z[i] * direction[i + slice] - z[i - slice] * direction[i - slice];
      curvature += product[i] * direction[i];
    }
    const length = size / curvature;
    for (let k = 0; k < warm.length; k++) {
      const i = warm[k];
      heat[i] += length * direction[i];
      residual[i] -= length * product[i];
      product[i] = residual[i] / diagonal[i];
      next += residual[i] * product[i];
    }
    const kept = next / size;
    for (let k = 0; k < warm.length; k++) {
      direction[warm[k]] = product[warm[k]] + kept * direction[warm[k]];
    }
    size = next;
  }
  return heat;
}

/** The temperature above which the blocks are best insulated for their bulk. */
function bestLevel(
  { strides, links, bulk }: Network,
  heat: Float64Array,
): { level: number; insulation: number } {
  const order = Int32Array.from(bulk.keys().filter((i) => bulk[i] > 0))
    .sort((a, b) => heat[b] - heat[a] || a - b);
  const taken = new Uint8Array(bulk.length);
  let best = { level: Infinity, insulation: 0 };
  const least = LEAST_SHARE * bulk.reduce((sum, value) => sum + value);
  let [total, boundary] = [0, 0];
  for (const block of order) {
    taken[block] = 1;
    total += bulk[block];
    for (let axis = 0; axis < 3; axis++) {
      const before = block - strides[axis];
      boundary += links[axis][block] * (1 - 2 * taken[block + strides[axis]]) +
        links[axis][before] * (1 - 2 * taken[before]);
    }
    if (total > least && total / boundary > best.insulation) {
      best = { level: heat[block], insulation: total / boundary };
    }
  }
  return best;
}
