/** Builds `report.html`: one file that works offline. */
import { dimensions } from "../math/grid.ts";
import { verdict } from "../results/verdict.ts";
import selectionScript from "./browser/selection.js" with { type: "text" };
import style from "./browser/style.css" with { type: "text" };
import viewerScript from "./browser/viewer.js" with { type: "text" };
import { convergence } from "./convergence.ts";
import { finding } from "./finding.ts";
import { count } from "./format.ts";
import { html, Markup } from "./html.ts";
import type { ReportInput } from "./input.ts";
import { methods } from "./methods.ts";
import { profile } from "./profile.ts";
import { readScans } from "./read_scans.ts";
import { regionsPanel } from "./regions_panel.ts";
import { viewer } from "./viewer.ts";

/** The browser itself then refuses any request, whatever the page holds. */
const POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; " +
  "img-src data:";

const MAX_PLOT_BYTES = 3e6;

/** How many regions of each term can have plots, from the rough size of one region's markup. */
function regionLimit({ terms, scans, draws }: ReportInput): number {
  const bytesEach = 4000 + 100 * Math.min(scans.labels.length, 60) + 14 * scans.labels.length +
    5000 * draws.chains;
  return Math.max(1, Math.floor(MAX_PLOT_BYTES / (terms.length * bytesEach)));
}

function termChoice({ terms }: ReportInput): Markup {
  const options = terms.map(({ summary }, index) =>
    html`<option value="${index}">${summary.term.name} (${
      count(summary.regions.length, "region")
    })</option>`
  );
  return html`
    <label class="term-choice" ${terms.length < 2 && "hidden"}>Term
      <select id="term" autocomplete="off">${options}</select>
    </label>
  `;
}

async function explorer(input: ReportInput): Promise<Markup> {
  const { backdrops, courses } = await readScans(input, regionLimit(input));
  const show = dimensions(input.space.grid.shape) > 1 ? viewer : profile;
  const panels = courses.map((list, term) =>
    html`<div data-term="${term}" hidden>${regionsPanel(input, term, list)}</div>`
  );
  return html`
    <section class="card explorer">
      ${show(input, backdrops)}
      <div class="regions"><h2>Regions</h2>${termChoice(input)}${panels}</div>
    </section>
  `;
}

function header({ title, scans, space, draws }: ReportInput): Markup {
  const facts = [
    count(scans.labels.length, scans.times ? "visit" : "scan"),
    `${space.grid.shape.join(" × ")} grid`,
    `${count(space.voxels.length, "voxel")} in the mask`,
    `${count(draws.chains, "chain")} of ${count(draws.draws, "draw")}`,
  ];
  return html`
    <header>
      <div>
        <h1>${title}</h1>
        <p class="note">pingmap report · ${facts.join(" · ")}</p>
      </div>
      <p class="disclaimer">Research software, not a diagnostic device.</p>
    </header>
  `;
}

/**
 * The text of the report. It reads each scan once, and the same input gives the same text.
 *
 * @throws {StoppedError} between scans, once `input.signal` is aborted.
 */
export async function renderReport(input: ReportInput): Promise<string> {
  const { chains, draws } = input.draws;
  const diagnostics = input.terms.map(({ summary }) => summary.diagnostics);
  const judged = verdict(diagnostics, { chains, draws, folder: input.folder });
  const assets = new Markup(
    `<style>${style}</style>` +
      [viewerScript, selectionScript].map((code) => `<script type="module">${code}</script>`).join(
        "",
      ),
  );
  const page = html`
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta http-equiv="Content-Security-Policy" content="${POLICY}">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <link rel="icon" href="data:,">
        <title>${input.title} · pingmap</title>
        ${assets}
      </head>
      <body>
        ${header(input)}
        <main>
          ${finding(input, judged)}
          ${await explorer(input)}
          ${draws > 0 && await convergence(input)}
          ${methods(input, judged)}
        </main>
      </body>
    </html>
  `;
  return `<!DOCTYPE html>${page.text}`;
}
