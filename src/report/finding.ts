/** The top of the report: what was found, and what could have been. */
import { countKinds } from "../results/reading.ts";
import type { Region } from "../results/regions.ts";
import { spread } from "./display.ts";
import { bounds, count, extent, number } from "./format.ts";
import { html, type Markup } from "./html.ts";
import { type ReportInput, type ReportScans, type ReportTerm, termName } from "./input.ts";
import { confirmedCount } from "./tally.ts";
import { dateOf, rowsInOrder } from "./visits.ts";
import { KINDS, limitSentence, signWord } from "./words.ts";

const DIRECTIONS = ["growing", "fading"] as const;
const MOST_DATES = 8;

function headline({ terms, reading }: ReportInput): Markup {
  if (terms.length === 0) return html`<h2>No results yet</h2>`;
  const regions = terms.reduce((sum, { summary }) => sum + summary.regions.length, 0);
  const [none, some] = terms.every(({ overVisits }) => overVisits)
    ? ["No change", "Change"]
    : ["No effect", "An effect"];
  const confirmed = terms.length === 1 && reading.entries.length > 0 &&
    html`<span class="confirmed">${
      confirmedCount(reading, { term: terms[0].summary.term.name })
    } confirmed</span>`;
  return html`<h2>${
    regions === 0 ? `${none} was detected` : `${some} in ${count(regions, "region")}`
  } ${confirmed}</h2>`;
}

function dates(scans: ReportScans): Markup | false {
  if (!scans.times) return false;
  const order = rowsInOrder(scans);
  const many = order.length > MOST_DATES;
  const shown = spread(order, many ? 2 : MOST_DATES).map((row) =>
    html`<b>${dateOf(scans, row)}</b>`
  );
  const list = shown.map((date, n) => [n > 0 && (many ? " to " : " · "), date]);
  return html`<p id="dates">${count(order.length, "visit")}: ${list}</p>`;
}

function volume(
  { summary }: ReportTerm,
  direction: Region["direction"],
  input: ReportInput,
): Markup {
  if (!summary.regions.some((region) => region.direction === direction)) return html`–`;
  const total = extent(summary[`${direction}Volume`], input.space.grid);
  return html`${number(total.estimate)} ${total.unit} <small>(${bounds(total)})</small>`;
}

function total(name: string, detected: number, confirmed: Markup, more?: Markup): Markup {
  return html`
    <div class="total ${detected === 0 && "none"}" data-total="${name}">
      <strong>${number(detected)}</strong> <span class="kind">${name}</span>
      <small>${confirmed} confirmed</small>${more && html`<span class="more">${more}</span>`}
    </div>
  `;
}

/** By kind for lesions, and else by sign. */
function totals(term: ReportTerm, input: ReportInput): Markup {
  const { summary: { regions, listing, term: { name } }, overVisits = false } = term;
  const kinds = countKinds(regions);
  const parts = listing
    ? KINDS.map((kind) =>
      total(kind, kinds[kind], confirmedCount(input.reading, { term: name, kind }))
    )
    : DIRECTIONS.map((direction) =>
      total(
        signWord(direction, overVisits),
        regions.filter((region) => region.direction === direction).length,
        confirmedCount(input.reading, { term: name, direction }),
        volume(term, direction, input),
      )
    );
  return html`<div class="totals">${parts}</div>`;
}

function totalsTable(input: ReportInput): Markup {
  const rows = input.terms.map((term) => {
    const { term: { name, minEffect }, regions, listing } = term.summary;
    return html`
      <tr>
        <td class="word">${termName(term)} ${!listing &&
          html`<small>beyond ±${number(minEffect)} ${term.unit}</small>`}</td>
        <td>${regions.length}</td>
        <td>${confirmedCount(input.reading, { term: name })}</td>
        ${DIRECTIONS.map((way) => html`<td>${volume(term, way, input)}</td>`)}
      </tr>
    `;
  });
  const overVisits = input.terms.every((term) => term.overVisits);
  const names = DIRECTIONS.map((way) => html`<th>${signWord(way, overVisits)}</th>`);
  return html`
    <div class="scroll">
      <table>
        <thead>
          <tr><th class="word">term</th><th>regions</th><th>confirmed</th>${names}</tr>
        </thead>
        <tbody>${rows}</tbody>
      </table>
    </div>
  `;
}

/** What the list is worth. */
function rule({ terms }: ReportInput): Markup {
  const [{ summary: { fdr, listing, term: { minEffect } }, unit }] = terms;
  const found = terms.some(({ summary }) => summary.regions.length > 0);
  if (listing) {
    const share = `If the model holds, at most ${
      number(100 * listing.regionFdr)
    }% of the listed regions are expected to be false.`;
    return html`<p id="limit">${limitSentence(listing.typicalLimit)} ${
      found && html`<span class="note">${share}</span>`
    }</p>`;
  }
  const caveat = found
    ? `If the model holds, at most ${
      number(100 * fdr)
    }% of detected voxels are expected to be false.`
    : "This does not show that there is none: small or faint effects can be missed.";
  const least = terms.length === 1 && `Effects beyond ±${number(minEffect)} ${unit} count.`;
  return html`<p class="note">${least} ${caveat}</p>`;
}

export function finding(input: ReportInput): Markup {
  const { terms, scans, reading, pictures } = input;
  const counts = terms.length > 1
    ? totalsTable(input)
    : reading.entries.length > 0 && totals(terms[0], input);
  const named = terms.length === 1 && !terms[0].overVisits &&
    html`<p><b>${termName(terms[0])}</b></p>`;
  const waiting = pictures.length > 0 &&
    html`<p>The scans are prepared. Check the pictures below before you rely on a fit.</p>`;
  return html`
    <section class="panel" id="finding">
      <div class="headline">${headline(input)}${named}${dates(scans)}</div>
      ${counts}${terms.length > 0 ? rule(input) : waiting}
    </section>
  `;
}
