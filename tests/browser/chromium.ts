/** Opens pages in headless Chromium, found on PATH or named by the variable CHROMIUM. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Browser, chromium, type Page } from "playwright-core";

function findChromium(): string {
  const candidates = (Deno.env.get("PATH") ?? "").split(delimiter).flatMap((folder) =>
    ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name))
  );
  const found = Deno.env.get("CHROMIUM") ?? candidates.find((path) => existsSync(path));
  if (!found) throw new Error("Chromium is not on PATH. Install it, or set CHROMIUM to its path.");
  return found;
}

/** With WebGL drawn in software, or with none. */
export function launch(webgl: boolean): Promise<Browser> {
  const graphics = webgl
    ? ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
    : ["--disable-gpu", "--disable-3d-apis"];
  const args = [...graphics, "--disable-quic", "--disable-background-networking"];
  return chromium.launch({ executablePath: findChromium(), args });
}

export const VIEWPORT = { width: 1440, height: 900 };

/** Runs `check` from a page. No page may raise an error, or request anything but the next page. */
export async function visit(
  path: string,
  webgl: boolean,
  check: (page: Page) => Promise<void>,
): Promise<void> {
  await using browser = await launch(webgl);
  const page = await browser.newPage({ viewport: VIEWPORT });
  page.setDefaultTimeout(120_000);
  const faults: string[] = [];
  page.on("request", (request) => {
    if (!request.isNavigationRequest() || !request.url().startsWith("file:")) {
      faults.push(request.url());
    }
  });
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  await page.goto(pathToFileURL(path).href);
  await check(page);
  assert.deepEqual(faults, []);
}
