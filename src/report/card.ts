/** A region's card: its pictures, its facts, and the reader's verdict. */
import { positionOf } from "../results/place.ts";
import { VERDICTS } from "../results/reading.ts";
import { traceChart } from "./chart.ts";
import { courseFigure } from "./course_chart.ts";
import { differenceWindow } from "./display.ts";
import { bounds, count, extent, number, point, probability, rhat, signed } from "./format.ts";
import { html, type Markup } from "./html.ts";
import type { ReportInput } from "./input.ts";
import type { Card } from "./plan.ts";
import type { ScanReadings } from "./read_scans.ts";
import { gather, greys, outline, subtract, tinted } from "./sections.ts";
import { tile, tileOf } from "./tiles.ts";
import { dateOf } from "./visits.ts";
import { signWord } from "./words.ts";

/** What all the cards of a report draw on. */
export interface CardContext extends ScanReadings {
  readonly input: ReportInput;
  /** The rows in order of time. */
  readonly order: readonly number[];
  /** For each term, the effect that gets the full colour. */
  readonly limits: readonly number[];
}

const BUTTONS = { accepted: "Accept", rejected: "Reject", unsure: "Unsure" };

/** A caption, and the pixels of each view. */
type Column = readonly [caption: string, pixels: (view: number) => Uint8Array];

function columnsOf(card: Card, context: CardContext): Column[] {
  const { input, order, window, backdrops, limits } = context;
  const { term, views, region } = card;
  const backdrop = backdrops.at(-1)!;
  const plain = (view: number): Uint8Array =>
    greys(gather(backdrop.values, views[view].positions), window);
  const effect: Column = ["Effect", (view) => {
    const values = gather(input.terms[term].summary.mean, views[view].positions);
    return tinted(plain(view), values, limits[term] / 8, limits[term]);
  }];
  const strip = context.strips.get(card);
  if (!strip) return [[backdrop.title, plain], effect];
  const patch = strip.patch.bind(strip);
  const { shown, before, after } = strip.visits;
  const numbered = (visit: number): string => order.length > 2 ? `${visit + 1}: ` : "";
  return [
    ...shown.map((visit): Column => [
      numbered(visit) + dateOf(input.scans, order[visit]),
      (view) => greys(patch(visit, view), window),
    ]),
    [
      order.length > 2 ? `${after + 1} minus ${before + 1}` : "Difference",
      (view) => greys(subtract(patch(after, view), patch(before, view)), differenceWindow(window)),
    ],
    // Two of many visits may not show a steady trend.
    ...(order.length > 2 && !region.lesion ? [effect] : []),
  ];
}

function pictures(card: Card, context: CardContext): Markup {
  const { views, region } = card;
  const columns = columnsOf(card, context);
  const strips = views.map((view, index) => {
    const edge = outline(view, view.positions.map((at) => positionOf(region.members, at)));
    const tiles = columns.map(([caption, pixels]) =>
      tile(tileOf(view, pixels(index), edge), caption)
    );
    return html`<div class="strip" ${
      views.length > 1 && html`data-plane="${view.plane}"`
    }>${tiles}</div>`;
  });
  return html`
    <div class="views" style="--columns:${columns.length}">
      ${strips}
      <div class="captions">${columns.map(([caption]) =>
        html`<span title="${caption}">${caption}</span>`
      )}</div>
    </div>
  `;
}

function facts({ region, term, visits }: Card, { input, order }: CardContext): Markup {
  const { lesion, meanChange } = region;
  const size = extent(region.volume, input.space.grid);
  const date = (visit: number): string => dateOf(input.scans, order[visit]);
  const { unit, overVisits = false } = input.terms[term];
  const rows: [string, string, string?][] = [
    // Of a lesion that was there before, it is only the part that changed.
    ["Size", `${number(size.estimate)} ${size.unit}`, lesion && "changed"],
  ];
  if (lesion) {
    const change = `${number(Math.round(Math.abs(lesion.percentChange)))}%`;
    rows.push(["Change", `${change} ${signWord(region.direction, overVisits)}`]);
    if (visits) rows.push(["When", `by ${date(lesion.onsetScan - 1)}`]);
    if (lesion.endScan !== null) rows.push(["Reverted", `by ${date(lesion.endScan - 1)}`]);
  } else {
    rows.push(["Effect", signed(meanChange.estimate), unit]);
  }
  rows.push(["Probability", probability(lesion?.probability ?? region.probability)]);
  return html`<dl>${
    rows.map(([name, value, more]) =>
      html`
        <dt>${name}</dt>
        <dd>${value}${more !== undefined && html`
          <small>${more}</small>
        `}</dd>
      `
    )
  }</dl>`;
}

function particulars({ region, term, views, field }: Card, { input }: CardContext): string {
  const size = extent(region.volume, input.space.grid);
  return `${count(region.voxels, "voxel")} around ${
    point(region.centre)
  }. With 95% probability, the size is ` +
    `${bounds(size)} ${size.unit} and the mean effect ${bounds(region.meanChange)} ${
      input.terms[term].unit
    }.` +
    (region.lesion ? " The percentage is of ordinary tissue's intensity." : "") +
    (views.length > 0 ? ` The pictures are ${number(field, 2)} mm wide.` : "");
}

function trace({ term, region }: Card, { input }: CardContext): Markup | false {
  const detail = input.terms[term].summary.regionDetails[region.id - 1];
  if (!detail) return false;
  const { chains, draws } = input.draws;
  const series = Array.from(
    { length: chains },
    (_, c) => detail.trace.subarray(c * draws, (c + 1) * draws),
  );
  return html`
    <figure>
      ${traceChart(series, `region ${region.id}'s mean effect`, 440)}
      <figcaption>The mean effect in each chain. R-hat ${rhat(region.rhat)}.</figcaption>
    </figure>
  `;
}

/** Verdicts are not in it: the page's script fills them in, so that `review` need not redraw it. */
export function cardMarkup(card: Card, context: CardContext): Markup {
  const { region, entry, term, voxel, views } = card;
  const visits = context.strips.get(card)?.visits;
  const { input, order } = context;
  const { id, lesion, direction } = region;
  const course = context.courses.get(card);
  const plot = course && courseFigure(input, term, region, course);
  const name = lesion?.kind ?? signWord(direction, input.terms[term].overVisits ?? false);
  const data = {
    ...{ term: entry.term, region: id, place: entry.place, listed: entry.listed, voxel },
    ...{ kind: lesion?.kind, rows: visits && [order[visits.before], order[visits.after]] },
  };
  const wide = views.length > 0 && columnsOf(card, context).length > 4;
  const where = [entry.side, lesion && !lesion.bright && "a dark lesion"].filter(Boolean);
  return html`
    <article class="region ${direction} ${!entry.listed && "candidate"} ${wide &&
      "wide"}" data-region="${id}"
      data-card="${JSON.stringify(data)}" aria-label="Region ${id}">
          <div class="facts">
            <h3><span class="kind">${name}</span> ${where.join(
              ", ",
            )} <span class="id">#${id}</span></h3>
            ${facts(card, context)}
            <div class="verdicts">${VERDICTS.map((verdict) =>
              html`<button type="button" value="${verdict}" aria-pressed="false">${
                BUTTONS[verdict]
              }</button>`
            )}</div>
            <input class="remark" placeholder="Note" aria-label="Note on region ${id}" autocomplete="off">
          </div>
          ${views.length > 0
            ? pictures(card, context)
            : plot || html`<p class="note">The file has no room for its pictures.</p>`}
          <details>
            <summary>Details</summary>
            <p class="note">${particulars(card, context)}</p>
    <div class="plots">${views.length > 0 && plot}${card.plotted && trace(card, context)}</div>
          </details>
        </article>
  `;
}
