/** R-hat and effective sample sizes of the maps, and traces of the stored scalars. */
import { summariseScalar } from "../results/scalar.ts";
import { MAX_RHAT, MIN_ESS } from "../results/verdict.ts";
import { traceChart } from "./chart.ts";
import { bounds, number, rhat } from "./format.ts";
import { html, type Markup } from "./html.ts";
import { type ReportInput, type ReportTerm, termName, type TracedScalar } from "./input.ts";

function ess(value: number | null): Markup {
  const text = number(value === null ? null : Math.floor(value));
  return value !== null && value < MIN_ESS
    ? html`<span class="poor">${text}</span>`
    : html`${text}`;
}

function termRow(term: ReportTerm): Markup {
  const { diagnostics } = term.summary;
  return html`
    <tr>
      <th scope="row" class="word">${termName(term)}</th>
      <td>${rhat(diagnostics.rhat99)}</td>
      <td>${diagnostics.rhatMax?.toFixed(3) ?? "–"}</td>
      <td>${rhat(diagnostics.regionRhat ?? null)}</td>
      <td>${ess(diagnostics.essBulk)}</td>
      <td>${ess(diagnostics.essTail)}</td>
    </tr>
  `;
}

function scalarFigure(scalar: TracedScalar, series: Float64Array[]): Markup {
  const summary = summariseScalar(series);
  const interval = bounds({ ...summary, estimate: summary.mean });
  // The sampler's own statistics are tuned chain by chain, and need not agree.
  const mixing = scalar.group === "posterior" &&
    html`
      <br>R-hat ${rhat(summary.rhat)} · ESS ${ess(summary.essBulk)}
    `;
  return html`
    <figure>
      <h3>${scalar.label}</h3>
      <figcaption>Mean ${number(summary.mean)} (${interval})${mixing}</figcaption>
      ${traceChart(series, scalar.label, 310)}
    </figure>
  `;
}

export async function convergence(input: ReportInput): Promise<Markup> {
  const figures: Markup[] = [];
  const constants: string[] = [];
  for (const scalar of input.scalars) {
    const series = await input.draws.readScalar(scalar.group, scalar.name);
    const [[first]] = series;
    if (series.every((chain) => chain.every((value) => value === first))) {
      constants.push(`${scalar.label} ${number(first)}`);
    } else figures.push(scalarFigure(scalar, series));
  }
  return html`
    <section class="panel" id="convergence">
      <h2>Convergence</h2>
      <p class="note">
        R-hat compares the chains, and should be at most ${MAX_RHAT} in 99% of the mask and for each
        region's mean. The effective sample size (ESS) is the median over detected voxels, or over the
        mask if there are none, and its bulk should be at least ${MIN_ESS}. Nothing else is judged.
        In a trace each colour is a chain: they should overlap, and not drift.
      </p>
      <div class="scroll">
        <table>
          <thead>
            <tr>
              <th class="word">Map</th>
              <th>R-hat, 99th percentile</th>
              <th>R-hat, largest</th>
              <th>R-hat, worst region</th>
              <th>Bulk ESS</th>
              <th>Tail ESS</th>
            </tr>
          </thead>
          <tbody>${input.terms.map(termRow)}</tbody>
        </table>
      </div>
      <div class="traces">${figures}</div>
      ${constants.length > 0 &&
        html`<p class="note" id="constants">The same in every draw: ${constants.join(" · ")}.</p>`}
    </section>
  `;
}
