// Prints the path of the Deno that npm installed with pingmap. The binaries are depended on directly:
// with npm's `deno` package as a dependency, `deno task` would run that one instead of itself.
const { dirname, join } = require("node:path");
const { arch, platform } = require("node:process");

const name = `@deno/${platform}-${arch}${platform === "linux" ? "-glibc" : ""}`;
try {
  console.log(join(dirname(require.resolve(`${name}/package.json`)), "deno"));
} catch {
  // npm left out optional dependencies, or has no Deno for this machine. Try the one on the PATH.
  console.log("deno");
}
