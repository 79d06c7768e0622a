/** Files of our dependencies that are read as they are, which the bundler would leave behind. */

/** For each, its package, and its path from that package's entry point. */
export const SHIPPED = {
  "dcm2niix.js": ["@niivue/dcm2niix", "./dcm2niix.jpeg.js"],
  "dcm2niix.wasm": ["@niivue/dcm2niix", "./dcm2niix.jpeg.wasm"],
  "niivue.js": ["@niivue/niivue", "../../dist/niivue.umd.js"],
} as const satisfies Record<string, readonly [string, string]>;

/**
 * Never called. An installed command and another project have no lockfile of ours, and Deno then
 * fetches and locates only the packages that some module names.
 */
function _namePackages(): unknown[] {
  return [import("@niivue/dcm2niix"), import("@niivue/niivue")];
}

/** Where such a file is: beside the bundles in the package, and in Deno's cache for a checkout. */
export function shipped(name: keyof typeof SHIPPED): URL {
  if (import.meta.url.endsWith(".js")) return new URL(`./shipped/${name}`, import.meta.url);
  const [specifier, path] = SHIPPED[name];
  return new URL(path, import.meta.resolve(specifier));
}
