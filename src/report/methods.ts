/** A paragraph to paste into a paper. */
import type { Verdict } from "../results/verdict.ts";
import { number } from "./format.ts";
import { html, type Markup } from "./html.ts";
import type { ReportInput } from "./input.ts";

function detectionSentences({ terms, space }: ReportInput): string[] {
  if (terms.length === 0) return [];
  const { listing, fdr } = terms[0].summary;
  const limits = terms.map(({ summary, unit }) =>
    `${number(summary.term.minEffect)} ${unit}`.trim()
  );
  const least = new Set(limits).size === 1
    ? limits[0]
    : limits.map((limit, index) => `${limit} (${terms[index].summary.term.name})`).join(", ");
  if (listing) {
    return [
      "Candidates more likely true than false were listed, the likeliest first, while the expected " +
      `share of false regions was at most ${number(listing.regionFdr)}.`,
      "Where the slope described a region's course, the region kept the voxels with a slope beyond " +
      `${least}, at a posterior expected false discovery rate of ${number(fdr)}.`,
    ];
  }
  return [
    "Voxels were ranked by the posterior probability of an effect of one sign larger than " +
    `${least}, and selected so that the posterior expected false discovery rate of ` +
    `each map was at most ${number(fdr)}.`,
    space.points
      ? "Each selected point was a region of its own."
      : "Selected voxels of one sign that shared a face, edge or corner formed a region.",
  ];
}

function diagnosticSentences({ rhat, ess, converged }: Verdict): string[] {
  if (rhat === null || ess === null) return [];
  return [
    `The 99th percentile of rank-normalised split R-hat over the mask was ${
      rhat.toFixed(3)
    }, and ` +
    `the median bulk effective sample size was ${number(Math.floor(ess))} (Vehtari et al., 2021)` +
    (converged ? "." : ", which falls short of convergence."),
  ];
}

export function methods(input: ReportInput, verdict: Verdict): Markup {
  const sentences = [
    ...input.methods.preparation,
    ...input.draws.draws > 0 ? input.methods.fit : [],
    ...detectionSentences(input),
    ...diagnosticSentences(verdict),
  ];
  return html`
    <section class="panel">
      <h2>Methods</h2>
      <p class="note">Click the paragraph to select it.</p>
      <p id="methods">${sentences.join(" ")}</p>
    </section>
  `;
}
