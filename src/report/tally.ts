/** The parts of a report that depend on verdicts. `review` replaces them, and leaves the rest. */
import {
  countKinds,
  type Entry,
  type Flag,
  type Reading,
  type RegionList,
} from "../results/reading.ts";
import { number, point } from "./format.ts";
import { html, jsonScript, Markup } from "./html.ts";
import type { Kind } from "./words.ts";

export function describeFlag({ term, verdict, note, centre, near }: Flag): string {
  const said = [verdict, note && `"${note}"`].filter(Boolean).join(", ");
  const fate = near.length === 0
    ? "is no longer found"
    : `has changed too much to keep it: review ${near.length > 1 ? "regions" : "region"} ${
      near.join(", ")
    } again`;
  return `The region of ${term} near ${point(centre)} had a verdict (${said}), but ${fate}.`;
}

/** Which regions a count is of: those of a term, and of one kind or sign. */
interface Group {
  readonly term: string;
  readonly kind?: Kind;
  readonly direction?: Entry["direction"];
}

/** Users' text is escaped, so only our own comments can mark a part. */
function part(name: string, content: Markup): Markup {
  return new Markup(`<!--${name}-->${content.text}<!--/${name}-->`);
}

function countText({ entries }: Reading, { term, kind, direction }: Group): Markup {
  const accepted = entries.filter((entry) =>
    entry.verdict === "accepted" && entry.term === term &&
    (direction ?? entry.direction) === entry.direction
  );
  return html`${number(kind ? countKinds(accepted)[kind] : accepted.length)}`;
}

/** The number of confirmed regions. The page's script keeps it up with the reader. */
export function confirmedCount(reading: Reading, group: Group): Markup {
  const count = part("count", countText(reading, group));
  return html`<b data-confirmed="${JSON.stringify(group)}">${count}</b>`;
}

function storedContent({ id, subject, entries, flags }: Reading): Markup {
  const verdicts = entries.filter(({ verdict, note }) => verdict || note).map((entry) => {
    const { term, id: region, verdict, note, direction, listed, lesion } = entry;
    return { term, region, verdict, note, direction, listed, kind: lesion?.kind };
  });
  const listed = entries.filter(({ listed }) => listed).length;
  return html`
    ${flags.length > 0 && html`
      <section class="panel caution" id="flags">
        <h3>Verdicts that have lost their region</h3>
        <ul>${flags.map((flag) => html`<li>${describeFlag(flag)}</li>`)}</ul>
      </section>
    `}
    ${jsonScript("stored", { id, subject, listed, verdicts })}
  `;
}

/** The stored verdicts for the page's script, and those that are flagged for the reader. */
export function storedVerdicts(reading: Reading): Markup {
  return part(`list ${reading.id}`, storedContent(reading));
}

/** Whether a report is of these very regions. */
export function showsList(page: string, { id }: RegionList): boolean {
  return page.includes(`<!--list ${id}-->`);
}

/** A report of the same regions, as it would be rendered with these verdicts. */
export function withReading(page: string, reading: Reading): string {
  const counts = /<b data-confirmed="([^"]*)"><!--count-->.*?<!--\/count--><\/b>/g;
  return page
    .replace(/<!--(list \w+)-->.*?<!--\/\1-->/s, () => storedVerdicts(reading).text)
    .replace(counts, (_, escaped: string) => {
      const group = escaped.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
      return confirmedCount(reading, JSON.parse(group)).text;
    });
}
