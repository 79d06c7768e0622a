/** A batch's index page: a row a subject, linking its report. It needs no script and no network. */
import { describeCohort, type Member } from "../results/cohort.ts";
import type { Interval } from "../results/regions.ts";
import { html, Markup } from "./html.ts";

const STYLE = new Markup(`<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; max-width: 72rem; margin: 2rem auto;
  padding: 0 1rem }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .4rem .7rem; border-bottom: 1px solid #d8dde4 }
thead th { position: sticky; top: 0; background: #fff }
td:last-child { overflow-wrap: anywhere }
.refused, .failed { background: #fdeceb }
.unconverged { background: #fff6dd }
small { color: #566170 }
</style>`);

function volume({ estimate, lower, upper }: Interval): Markup {
  const [middle, low, high] = [estimate, lower, upper].map((x) =>
    Math.round(x).toLocaleString("en")
  );
  return html`${middle} mm³ <small>(${low} to ${high})</small>`;
}

function findings({ terms, warnings, reason }: Member): Markup {
  const lines = terms.map(({ name, regions, growingVolume, fadingVolume }) => {
    if (regions === 0) return html`<div>${name}: nothing detected</div>`;
    const [up, down] = [growingVolume, fadingVolume].map(volume);
    const count = `${regions} ${regions === 1 ? "region" : "regions"}`;
    return html`<div>${name}: ${count}; rising ${up}, falling ${down}</div>`;
  });
  const notes = warnings.map((warning) => html`<p>${warning}</p>`);
  const warned = notes.length > 0 &&
    html`<details><summary>Warnings: ${notes.length}</summary>${notes}</details>`;
  return html`${reason ?? ""}${lines}${warned}`;
}

function row(member: Member): Markup {
  const { name, state, converged, rhat, ess, report, log } = member;
  return html`
    <tr class="${converged === false ? "unconverged" : state}">
      <th scope="row">${report ? html`<a href="${report}">${name}</a>` : name}</th>
      <td>${converged === false ? "not converged" : state}</td>
      <td>${rhat?.toFixed(3)}</td>
      <td>${ess?.toFixed(0)}</td>
      <td>${log !== null && html`<a href="${log}">log</a>`}</td>
      <td>${findings(member)}</td>
    </tr>
  `;
}

export function cohortPage(members: readonly Member[]): string {
  const advice = members.some(({ converged }) => converged === false) &&
    "Do not rely on a fit that has not converged: run the batch again with more --draws.";
  const headings = ["Subject", "State", "R-hat", "ESS", "Log", "Finding, with 95% intervals"];
  return html`
    <!DOCTYPE html>
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <title>pingmap cohort</title>
        ${STYLE}
      </head>
      <body>
        <h1>pingmap cohort</h1>
        <p><strong>${describeCohort(members)}</strong> ${advice}</p>
        <table>
          <thead>
            <tr>${headings.map((heading) => html`<th scope="col">${heading}</th>`)}</tr>
          </thead>
          <tbody>${members.map(row)}</tbody>
        </table>
        <p>
          The figures are in <a href="cohort.tsv">cohort.tsv</a>. pingmap is research software, not a
          diagnostic device.
        </p>
      </body>
    </html>
  `.text.trimStart();
}
