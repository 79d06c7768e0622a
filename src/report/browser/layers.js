/** Unpacks what `layers.ts` packed, each volume when it is first wanted. */

const unpacked = new Map();

export async function inflate(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function once(holder, name, finish) {
  if (!unpacked.has(holder)) unpacked.set(holder, {});
  return unpacked.get(holder)[name] ??= inflate(holder[name]).then(finish);
}

/** A scan's levels from 1 to 255, with 0 where it has none. */
export async function scanLevels(scan, uncorrected) {
  const levels = await once(scan, "levels", (bytes) => {
    for (let i = 1; i < bytes.length; i++) bytes[i] += bytes[i - 1];
    return bytes;
  });
  if (!uncorrected) return levels;
  return once(scan, "uncorrected", (bytes) => bytes.map((step, i) => step + levels[i]));
}

/** No difference is 128. */
export function differenceLevels(later, earlier) {
  return later.map((level, i) =>
    level && earlier[i] && Math.min(Math.max(128 + level - earlier[i], 1), 255)
  );
}

export function effectLevels(layer) {
  return once(layer, "levels", (bytes) => new Int8Array(bytes.buffer));
}

export function regionNumbers(term) {
  return once(term, "numbers", (bytes) => new Uint16Array(bytes.buffer));
}

/** The level of an intensity. */
export function levelOf({ range: [low, high] }, value) {
  return 1 + 254 * (value - low) / (high - low);
}

/** The cell that shows a voxel of the maps. */
export function cellOf({ axes }, voxel) {
  return axes.map(({ gridAxis, start, step }) =>
    Math.floor(Math.abs((voxel[gridAxis] - start) / step))
  );
}
