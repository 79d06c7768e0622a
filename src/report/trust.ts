/** Whether to trust a run: its warnings, and whether it is finished and has converged. */
import { resumeCommand, type Verdict } from "../results/verdict.ts";
import { count, number } from "./format.ts";
import { html, type Markup } from "./html.ts";
import type { ReportInput } from "./input.ts";

/** Sets what a sentence has between backticks as code. */
function withCode(sentence: string): Markup {
  const [, before, code, after] = sentence.match(/^(.*?)`(.*)`(.*)$/s) ?? [];
  return html`<span>${code ? [before, html`<code>${code}</code>`, after] : sentence} </span>`;
}

/** An unfinished run needs finishing before its convergence is worth judging. */
function sentences({ draws, plannedDraws, folder }: ReportInput, verdict: Verdict): string[] {
  if (draws.draws >= plannedDraws) return [...verdict.sentences];
  const progress = `${number(draws.draws)} of ${count(plannedDraws, "draw")}`;
  return [
    "This run is unfinished.",
    draws.draws > 0
      ? `It has ${progress} in each chain, so everything here may change.`
      : "It has no draws yet.",
    `Finish it with \`${resumeCommand(folder)}\`.`,
  ];
}

/** Scans that are out of line make every finding doubtful, so this stands above the findings. */
export function doubtsBanner({ doubts, pictures }: ReportInput): Markup | false {
  const link = pictures.length > 0 && html`<a href="#stages">See the pictures</a>`;
  return doubts.length > 0 && html`
    <section class="panel trust caution" id="doubts">
      <h3>Check the alignment and the mask first ${link}</h3>
      <ul tabindex="0">${doubts.map((doubt) => html`<li>${doubt}</li>`)}</ul>
    </section>
  `;
}

export function trust(input: ReportInput, verdict: Verdict): Markup {
  const { doubts, draws, plannedDraws, pictures } = input;
  const warnings = input.warnings.filter((warning) => !doubts.includes(warning));
  const sound = verdict.converged && draws.draws >= plannedDraws;
  const [first, ...rest] = sentences(input, verdict);
  const tone = !sound && draws.draws > 0
    ? "bad"
    : warnings.length > 0
    ? "caution"
    : sound && doubts.length === 0 && "good";
  const stages = pictures.length > 0 && draws.draws > 0 &&
    html`Look at <a href="#stages">the alignment and the mask</a>, and check each region by eye.`;
  return html`
    <section class="panel trust ${tone}" id="trust">
      ${warnings.length > 0 && html`
        <h3>${count(warnings.length, "warning")} to check</h3>
        <ul tabindex="0">${warnings.map((warning) => html`<li>${warning}</li>`)}</ul>
      `}
      <p><b>${first}</b> ${(!sound || warnings.length === 0) && rest.map(withCode)}</p>
      <p class="note">Motion and misalignment can look like change. ${stages}</p>
    </section>
  `;
}
