/** The top of the report: what was found, and whether to trust it. */
import type { Grid } from "../math/grid.ts";
import type { Region } from "../results/regions.ts";
import { resumeCommand, type Verdict } from "../results/verdict.ts";
import { bounds, count, directionName, extent, number } from "./format.ts";
import { html, type Markup } from "./html.ts";
import type { ReportInput, ReportTerm } from "./input.ts";

const DIRECTIONS = ["growing", "fading"] as const;

function headline({ terms, scans }: ReportInput): string {
  if (terms.length === 0) return "No results yet";
  const regions = terms.reduce((sum, { summary }) => sum + summary.regions.length, 0);
  if (scans.times && terms.length === 1) {
    return regions === 0 ? "No change was detected" : `Change in ${count(regions, "region")}`;
  }
  return regions === 0 ? "No effect was detected" : `An effect in ${count(regions, "region")}`;
}

function total(
  { summary }: ReportTerm,
  direction: Region["direction"],
  input: ReportInput,
): Markup {
  const regions = summary.regions.filter((region) => region.direction === direction).length;
  const volume = extent(summary[`${direction}Volume`], input.space.grid);
  const meaning = input.scans.times && (direction === "growing" ? " (brighter)" : " (darker)");
  const name = directionName(direction, input);
  const detail = regions > 0 && `${count(regions, "region")} · 95% interval ${bounds(volume)}`;
  return html`
    <div class="total">
      <span class="label"><i class="swatch ${direction}"></i>${name}${meaning}</span>
      <strong>${regions === 0 ? "None" : `${number(volume.estimate)} ${volume.unit}`}</strong>
      <small>${detail}</small>
    </div>
  `;
}

function totals(term: ReportTerm, input: ReportInput): Markup {
  return html`<div class="totals">${DIRECTIONS.map((way) => total(term, way, input))}</div>`;
}

function totalCell({ summary }: ReportTerm, direction: Region["direction"], grid: Grid): Markup {
  if (!summary.regions.some((region) => region.direction === direction)) return html`<td>–</td>`;
  const volume = extent(summary[`${direction}Volume`], grid);
  return html`<td>${number(volume.estimate)} ${volume.unit}<small>${bounds(volume)}</small></td>`;
}

function totalsTable(input: ReportInput): Markup {
  const rows = input.terms.map((term) => {
    const { term: { name, minEffect }, regions } = term.summary;
    return html`
      <tr>
        <td class="word">${name}<small>beyond ±${number(minEffect)} ${term.unit}</small></td>
        <td>${regions.length}</td>
        ${DIRECTIONS.map((way) => totalCell(term, way, input.space.grid))}
      </tr>
    `;
  });
  const names = DIRECTIONS.map((way) =>
    html`<th><i class="swatch ${way}"></i>${directionName(way, input)}</th>`
  );
  return html`
    <div class="scroll">
      <table>
        <thead>
          <tr><th class="word">term</th><th>regions</th>${names}</tr>
        </thead>
        <tbody>${rows}</tbody>
      </table>
    </div>
  `;
}

/** Large figures for one term, and a table for several. */
function findings(input: ReportInput): Markup {
  const { terms } = input;
  const [{ summary: { fdr, term: { minEffect } }, unit }] = terms;
  const found = terms.some(({ summary }) => summary.regions.length > 0);
  const share = `${number(100 * fdr)}%`;
  const caveat = found
    ? `If the model holds, at most ${share} of detected voxels are expected to be false.`
    : "This does not show that there is none: small or faint effects can be missed.";
  if (terms.length > 1) return html`${totalsTable(input)}<p class="note">${caveat}</p>`;
  return html`
    ${found && totals(terms[0], input)}
    <p class="note">Effects beyond ±${number(minEffect)} ${unit} count. ${caveat}</p>
  `;
}

/** Sets what a sentence has between backticks as code. */
function withCode(sentence: string): Markup {
  const [, before, code, after] = sentence.match(/^(.*?)`(.*)`(.*)$/s) ?? [];
  return code
    ? html`
      ${before}<code>${code}</code>${after}
    `
    : html`
      ${sentence}
    `;
}

/** An unfinished run needs finishing before its convergence is worth judging. */
function trustSentences({ draws, plannedDraws, folder }: ReportInput, verdict: Verdict): string[] {
  if (draws.draws >= plannedDraws) return [...verdict.sentences];
  const progress = `${number(draws.draws)} of ${count(plannedDraws, "draw")}`;
  return [
    "This run is unfinished.",
    `It has ${progress} in each chain, so everything here may change.`,
    `Finish it with \`${resumeCommand(folder)}\`.`,
  ];
}

function trust(input: ReportInput, verdict: Verdict): Markup {
  const { warnings, draws, plannedDraws } = input;
  const sound = verdict.converged && draws.draws >= plannedDraws;
  const [first, ...rest] = trustSentences(input, verdict);
  return html`
    <section class="card trust ${!sound
      ? "bad"
      : warnings.length > 0
      ? "caution"
      : "good"}" id="trust">
      <p class="label">Can it be trusted?</p>
      <h2>${first}</h2>
      <p>${rest.map(withCode)}</p>
      ${warnings.length > 0 && html`
        <h3>${count(warnings.length, "warning")} to check</h3>
        <ul>${warnings.map((warning) => html`<li>${warning}</li>`)}</ul>
      `}
      <p class="note">Motion and misalignment can look like an effect. Check each region by eye.</p>
    </section>
  `;
}

export function finding(input: ReportInput, verdict: Verdict): Markup {
  return html`
    <div class="summary">
      <section class="card" id="finding">
        <p class="label">Finding</p>
        <h2>${headline(input)}</h2>
        ${input.terms.length > 0 && findings(input)}
      </section>
      ${trust(input, verdict)}
    </div>
  `;
}
