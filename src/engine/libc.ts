/** Hints to glibc. They change no result, and do nothing elsewhere or without `--allow-ffi`. */

const SYMBOLS = {
  malloc_trim: { parameters: ["usize"], result: "i32", optional: true },
  madvise: { parameters: ["buffer", "usize", "i32"], result: "i32", optional: true },
  posix_fadvise: { parameters: ["i32", "i64", "i64", "i32"], result: "i32", optional: true },
} as const;

const WILL_NEED = 3;
const HUGE_PAGE = 14;

type Library = Deno.DynamicLibrary<typeof SYMBOLS>;

/** Asking for the permission would prompt, so it has to have been granted already. */
export const HAS_LIBC: boolean = Deno.build.target.endsWith("linux-gnu") &&
  Deno.permissions.querySync({ name: "ffi" }).state === "granted";

let library: Library | undefined;

function symbols(): Library["symbols"] | undefined {
  return HAS_LIBC ? (library ??= Deno.dlopen("libc.so.6", SYMBOLS)).symbols : undefined;
}

/** Gives the system what the allocator has freed, and would otherwise keep for its own reuse. */
export function trimHeap(): void {
  symbols()?.malloc_trim?.(0n);
}

/** Has the system start reading part of a file into its cache, without waiting for it. */
export function willRead(descriptor: number, position: number, length: number): void {
  symbols()?.posix_fadvise?.(descriptor, BigInt(position), BigInt(length), WILL_NEED);
}

/** Asks for huge pages. A pass over sheets strides through every field, and so misses the TLB. */
export function preferHugePages(memory: WebAssembly.Memory): void {
  const bytes = new Uint8Array(memory.buffer);
  symbols()?.madvise?.(bytes, BigInt(bytes.length), HUGE_PAGE);
}
