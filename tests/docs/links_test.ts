import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../batch/helpers.ts";

const proseOf = (page) => Deno.readTextFileSync(join(ROOT, page)).replace(/^```.*?^```/gms, "");

/** As GitHub makes them from headings. */
function anchorsOf(page) {
  return [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-")
  );
}

Deno.test("every link in the manual leads to a file and a heading, and every page has one", () => {
  const docs = readdirSync(join(ROOT, "docs")).filter((name) => name.endsWith(".md"));
  const pages = ["README.md", ...docs.map((name) => join("docs", name))];
  const [dead, unlinked] = [[], new Set(pages.slice(1))];
  for (const page of pages) {
    const links = proseOf(page).matchAll(/\]\((?![a-z]+:)([^)#\s]*)(?:#([^)\s]*))?\)/g);
    for (const [link, file, anchor] of links) {
      const target = file ? join(dirname(page), file) : page;
      const found = existsSync(join(ROOT, target)) &&
        (!anchor || anchorsOf(target).includes(anchor));
      if (!found) dead.push(`${page}: ${link.slice(1)}`);
      if (target !== page) unlinked.delete(target);
    }
  }
  assert.deepEqual({ dead, unlinked: [...unlinked] }, { dead: [], unlinked: [] });
});
