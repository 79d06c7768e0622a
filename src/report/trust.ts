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

export function trust(input: ReportInput, verdict: Verdict): Markup {
  const { warnings, draws, plannedDraws, pictures } = input;
  const sound = verdict.converged && draws.draws >= plannedDraws;
  const [first, ...rest] = sentences(input, verdict);
  const tone = !sound && draws.draws > 0
    ? "bad"
    : warnings.length > 0
    ? "caution"
    : sound && "good";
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
