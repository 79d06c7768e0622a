/** The lattice and this thread's private buffers, set once. ../layout.ts describes the layout. */

export let nx: u32 = 0;
export let ny: u32 = 0;
export let nz: u32 = 0;
/** Bytes in a row of an image, and in a row of frequencies. */
export let imageRow: usize = 0;
export let spectrumRow: usize = 0;
/** How many times each frequency of a row counts in a sum: 2, 1 if it is its own mirror, or 0. */
export let multiplicities: usize = 0;

export let pingBuffer: usize = 0;
export let pongBuffer: usize = 0;
export let stripBuffer: usize = 0;
export let slabBuffer: usize = 0;

// deno-fmt-ignore
export function setLattice(
  x: u32, y: u32, z: u32, imageBytes: usize, spectrumBytes: usize, weights: usize,
): void {
  nx = x, ny = y, nz = z, imageRow = imageBytes, spectrumRow = spectrumBytes;
  multiplicities = weights;
}

export function setBuffers(ping: usize, pong: usize, strip: usize, slab: usize): void {
  pingBuffer = ping, pongBuffer = pong, stripBuffer = strip, slabBuffer = slab;
}

/** The row of a table for the frequency `kz`. Tables are even in every axis, and hold one half. */
export function tableRow(kz: u32): usize {
  return min(kz, nz - kz) * (spectrumRow >> 1);
}
