/** White Gaussian noise from Threefry-2x32 (as in ../../math/random.ts) and Box and Muller's map. */
import { add, horner, log, mul, scale, splat } from "./lanes";
import { imageRow, ny } from "./layout";
import { clearSpareColumns } from "./transforms";

function rotate(x: v128, bits: i32): v128 {
  return v128.or(i32x4.shl(x, bits), i32x4.shr_u(x, 32 - bits));
}

/** The top 31 bits as a number in (0, 1]. */
function uniform(bits: v128): v128 {
  return scale(1.0 / 2147483648.0, add(f32x4.convert_i32x4_s(i32x4.shr_u(bits, 1)), splat(0.5)));
}

/** Stores eight normals. The last bit of `second` picks the half of the circle. */
function storeNormals(y: usize, first: v128, second: v128): void {
  const length = f32x4.sqrt(f32x4.abs(scale(2, log(uniform(first)))));
  const radius = v128.xor(length, i32x4.shl(second, 31));
  const angle = scale(Mathf.PI, f32x4.sub(uniform(second), splat(0.5))), a2 = mul(angle, angle);
  let sine = horner(horner(splat(-1.0 / 39916800), a2, 1.0 / 362880), a2, -1.0 / 5040);
  sine = horner(horner(horner(sine, a2, 1.0 / 120), a2, -1.0 / 6), a2, 1);
  let cosine = horner(horner(splat(1.0 / 479001600), a2, -1.0 / 3628800), a2, 1.0 / 40320);
  cosine = horner(horner(horner(horner(cosine, a2, -1.0 / 720), a2, 1.0 / 24), a2, -0.5), a2, 1);
  v128.store(y, mul(radius, cosine));
  v128.store(y, mul(radius, mul(sine, angle)), 16);
}

/** Fills plane `z` with standard normals, a function of the key and the voxel alone. */
export function whiteNoise(plane: usize, key0: i32, key1: i32, z: i32): void {
  const key2 = key0 ^ key1 ^ 0x1bd11bda, end = plane + ny * imageRow;
  let counter = i32x4(0, 1, 2, 3);
  for (let out = plane; out != end; out += 32, counter = i32x4.add(counter, i32x4.splat(4))) {
    let x = i32x4.add(counter, i32x4.splat(key0)), y = i32x4.splat(z + key1);
    let a = key1, b = key2, c = key0;
    for (let injection = 1; injection <= 5; injection++) {
      if (injection & 1) {
        x = i32x4.add(x, y), y = v128.xor(rotate(y, 13), x);
        x = i32x4.add(x, y), y = v128.xor(rotate(y, 15), x);
        x = i32x4.add(x, y), y = v128.xor(rotate(y, 26), x);
        x = i32x4.add(x, y), y = v128.xor(rotate(y, 6), x);
      } else {
        x = i32x4.add(x, y), y = v128.xor(rotate(y, 17), x);
        x = i32x4.add(x, y), y = v128.xor(rotate(y, 29), x);
        x = i32x4.add(x, y), y = v128.xor(rotate(y, 16), x);
        x = i32x4.add(x, y), y = v128.xor(rotate(y, 24), x);
      }
      x = i32x4.add(x, i32x4.splat(a)), y = i32x4.add(y, i32x4.splat(b + injection));
      const used = a;
      a = b, b = c, c = used;
    }
    storeNormals(out, x, y);
  }
  clearSpareColumns(plane);
}
