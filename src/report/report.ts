/** Builds `report.html`: one file that works offline. */
import { Buffer } from "node:buffer";
import { verdict } from "../results/verdict.ts";
import galleryScript from "./browser/gallery.js" with { type: "text" };
import layersScript from "./browser/layers.js" with { type: "text" };
import locatorScript from "./browser/locator.js" with { type: "text" };
import startScript from "./browser/start.js" with { type: "text" };
import outlinesScript from "./browser/outlines.js" with { type: "text" };
import style from "./browser/report.css" with { type: "text" };
import verdictsScript from "./browser/verdicts.js" with { type: "text" };
import viewerScript from "./browser/viewer.js" with { type: "text" };
import { convergence } from "./convergence.ts";
import { Display } from "./display.ts";
import { colourLimit } from "./effect_scale.ts";
import { finding } from "./finding.ts";
import { count } from "./format.ts";
import { gallery, toolbar } from "./gallery.ts";
import { html, type Markup } from "./html.ts";
import type { ReportInput } from "./input.ts";
import { methods } from "./methods.ts";
import { DISCLAIMER, page, script } from "./page.ts";
import { planCards } from "./plan.ts";
import { profile } from "./profile.ts";
import { readScans } from "./read_scans.ts";
import { storedVerdicts } from "./tally.ts";
import { picture } from "./tiles.ts";
import { doubtsBanner, trust } from "./trust.ts";
import { viewer } from "./viewer.ts";
import { rowsInOrder } from "./visits.ts";

/** For the cards, the pictures and the viewer, which gets what the others leave. */
const MOST_BYTES = 14.2e6;

/** The cohort page knows which subjects have a report now, so it passes the reader on. */
function neighbours(id: string): Markup {
  const link = (way: string): string => `../index.html#${way}=${encodeURIComponent(id)}`;
  return html`
    <nav>
      <a href="${link("before")}" rel="prev">← Previous</a>
      <a href="../index.html">Cohort</a>
      <a href="${link("after")}" rel="next">Next →</a>
    </nav>
  `;
}

function header({ title, scans, space, draws, member }: ReportInput): Markup {
  const facts = [
    !scans.times && count(scans.labels.length, "scan"),
    `${space.grid.shape.join(" × ")} grid`,
    `${count(space.voxels.length, "voxel")} in the mask`,
    draws.draws > 0 && `${count(draws.chains, "chain")} of ${count(draws.draws, "draw")}`,
  ];
  return html`
    <header>
      <h1>${title}</h1>
      <p class="note">${facts.filter(Boolean).join(" · ")}</p>
      ${DISCLAIMER}${member !== undefined && neighbours(member)}
    </header>
  `;
}

function stages({ pictures }: ReportInput): Markup {
  return html`
    <section class="panel" id="stages" ${pictures.length === 0 && "hidden"}>
      <h2>How the scans were prepared</h2>
      ${pictures.map(picture)}
    </section>
  `;
}

/**
 * The text of the report. It holds one scan at a time, and the same input gives the same text.
 *
 * @throws {StoppedError} between scans, once `input.signal` is aborted.
 */
export async function renderReport(input: ReportInput): Promise<string> {
  const { terms, draws: { chains, draws }, folder, scans } = input;
  const judged = verdict(terms.map(({ summary }) => summary.diagnostics), {
    chains,
    draws,
    folder,
    mostDraws: input.mostDraws,
  });
  const display = new Display(input.space);
  const cards = planCards(input, display);
  const context = {
    ...await readScans(input, cards),
    ...{
      input,
      order: rowsInOrder(scans),
      limits: terms.map(({ summary }) => colourLimit(summary)),
    },
  };
  // Before there are regions, the stages are what there is to read.
  const [first, ...later] = terms.length > 0
    ? [gallery(cards, context), stages(input), await convergence(input), methods(input, judged)]
    : [stages(input), methods(input, judged)];
  const used = [first, ...later].reduce((sum, { text }) => sum + Buffer.byteLength(text), 0);
  const images = display.planes.length > 0
    ? await viewer(context, display, MOST_BYTES - used)
    : null;
  const body = html`
    ${header(input)}
    <main>
      ${doubtsBanner(input)}
      <div class="summary">${finding(input)}${trust(input, judged)}</div>
      ${storedVerdicts(input.reading)}
      <div class="room">
        ${toolbar(input, display)}${first}${images?.panel ?? profile(input, context.backdrops)}
      </div>
      ${later}
    </main>
    ${script(verdictsScript, galleryScript)}
    ${images !== null &&
      [images.data, script(layersScript, outlinesScript, locatorScript, viewerScript, startScript)]}
  `;
  return page(input.title, style, body);
}
