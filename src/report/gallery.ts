/** The cards of every term, and the bar of controls above them. */
import { type CardContext, cardMarkup } from "./card.ts";
import type { Display } from "./display.ts";
import { count } from "./format.ts";
import { html, type Markup } from "./html.ts";
import { type ReportInput, termName } from "./input.ts";
import type { Card } from "./plan.ts";

const KEYS = [["A", "accept"], ["R", "reject"], ["U", "unsure"], ["J", "next"], ["K", "back"], [
  "N",
  "note",
]];

export function toolbar(
  { terms, space, reading }: ReportInput,
  { sharpestFirst: planes }: Display,
): Markup {
  const options = terms.map((term, index) =>
    html`<option value="${index}">${termName(term)} (${
      count(term.summary.regions.length, "region")
    })</option>`
  );
  const idle = reading.entries.length === 0 && "hidden";
  return html`
    <form class="toolbar" id="toolbar" autocomplete="off" ${planes.length === 0 &&
      terms.length === 0 && "hidden"}>
      <label ${terms.length < 2 && "hidden"}>Term <select id="term">${options}</select></label>
      <span class="keys" ${idle}>${KEYS.map(([key, does]) =>
        html`<span><kbd>${key}</kbd> ${does}</span>`
      )}</span>
      <label ${planes.length < 2 ? "hidden" : idle} title="Key: P">
        <select name="plane" aria-label="Plane">${planes.map(({ name }) =>
          html`<option>${name}</option>`
        )}</select>
      </label>
      <label ${planes.length === 0
        ? "hidden"
        : idle} title="Key: O"><input type="checkbox" name="outline" checked> Outline</label>
      <label ${(planes.length === 0 || space.grid.spaceCode === 0) &&
        "hidden"} title="The subject's left on the right">
        <input type="checkbox" name="radiological"> Radiological
      </label>
      <output id="progress" ${idle}></output>
      <button type="button" id="export" ${idle}>Export verdicts</button>
      <p id="earlier" class="caution" hidden>
        The regions have changed since you gave <b></b> of your verdicts. Export, and
        <code>pingmap review</code> will put each on its region, or flag it.
      </p>
      <p id="advice" role="status" hidden></p>
    </form>
  `;
}

function termCards(term: number, cards: readonly Card[], context: CardContext): Markup {
  const { regions, listing } = context.input.terms[term].summary;
  const [above, below] = [true, false].map((listed) =>
    cards.filter((card) => card.term === term && card.entry.listed === listed)
  );
  const rest = (all: number, shown: number, file: string): Markup | false =>
    all > shown && html`<p class="note">For ${count(all - shown, "more region")}, see ${file}.</p>`;
  const candidates = listing?.candidates.length ?? 0;
  return html`
    <div class="cards" data-term="${term}" ${term > 0 && "hidden"}>
      ${regions.length === 0 && html`<p class="empty">No region was detected.</p>`}
      ${above.map((card) => cardMarkup(card, context))}
      ${rest(regions.length, above.length, "regions.csv")}
      ${candidates > 0 && html`
        <details class="under" ${regions.length > 0 && "open"}>
          <summary>
            ${count(candidates, "region")} just under the line
            <small>Not detected, and counted only if you accept them</small>
          </summary>
          <div class="cards">
            ${below.map((card) => cardMarkup(card, context))}
            ${rest(candidates, below.length, "candidates.csv")}
          </div>
        </details>
      `}
    </div>
  `;
}

export function gallery(cards: readonly Card[], context: CardContext): Markup {
  const { terms, space } = context.input;
  return html`
    <section id="gallery" class="${space.grid.spaceCode !== 0 && "oriented"}" aria-label="Regions">
      ${terms.map((_, term) => termCards(term, cards, context))}
    </section>
  `;
}
