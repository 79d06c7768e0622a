/** The cohort page's table of subjects: a row for each term of each. */
import type { Finding, Member } from "../results/cohort.ts";
import { count, number } from "./format.ts";
import { html, type Markup } from "./html.ts";
import { KINDS, signWord } from "./words.ts";

export function isTroubled({ state, doubts = [] }: Member): boolean {
  return state === "refused" || state === "failed" || doubts.length > 0;
}

export function subjectLink({ name, report }: Member): Markup {
  return report ? html`<a href="${report}">${name}</a>` : html`${name}`;
}

function stateOf({ state, converged, doubts = [] }: Member): [words: string, tone: string] {
  if (state === "refused" || state === "failed") return [state, "bad"];
  if (doubts.length > 0) return ["check scans", "caution"];
  return converged === false ? ["not converged", "caution"] : [state, ""];
}

/** A figure that the page's script can sort by. */
function figure(
  value: number | null | undefined,
  text: Markup | string = number(value ?? null),
): Markup {
  return html`<td data-value="${value ?? ""}" ${!value && html`class="nil"`}>${text}</td>`;
}

/** A count of detected regions, with the confirmed ones beside it once there is a verdict. */
function pair(detected?: number, confirmed?: number): Markup {
  const beside = confirmed !== undefined && (detected || confirmed) ? `(${confirmed})` : "";
  return figure(detected, html`${number(detected ?? null)}<span class="sure">${beside}</span>`);
}

function notes({ warnings, reason, rhat, ess, log }: Member): Markup {
  const name = warnings.length > 0 ? count(warnings.length, "warning") : "details";
  const mixing = rhat !== null && ess !== null &&
    `R-hat ${rhat.toFixed(3)}, ESS ${Math.floor(ess)}.`;
  return html`
    <td class="word notes" data-value="${warnings.length}">
      <details><summary ${warnings.length === 0 && html`class="nil"`}>${name}</summary>
      ${[reason ?? [], warnings].flat().map((text) => html`<p>${text}</p>`)}
      <p>${mixing} ${log !== null && html`<a href="${log}">Log</a>`}</p>
      </details>
    </td>
  `;
}

type Column = readonly [
  heading: string,
  cell: (member: Member, term?: Finding) => Markup,
  word?: true,
];

/** Only those that tell this cohort's subjects apart. */
function columnsFor(members: readonly Member[]): Column[] {
  const terms = members.flatMap(({ terms }) => terms);
  const varies = (key: "name" | "rule"): boolean =>
    new Set(terms.map((term) => term[key])).size > 1;
  const word = (text = ""): Markup => html`<td class="word">${text}</td>`;
  const lesions = terms.some(({ kinds }) => kinds);
  const overVisits = terms.every(({ overVisits }) => overVisits);
  const columns: (Column | false)[] = [
    ["Subject", (member) => html`<th scope="row" class="word">${subjectLink(member)}</th>`, true],
    [
      "State",
      (member) => html`<td class="word state ${stateOf(member)[1]}">${stateOf(member)[0]}</td>`,
      true,
    ],
    (varies("name") || terms.some(({ contrast }) => contrast)) &&
    ["Term", (_, term) => word([term?.name, term?.contrast].filter(Boolean).join(": ")), true],
    ["Detected", (_, term) => figure(term?.regions)],
    ["Confirmed", (_, term) => figure(term?.confirmed)],
    ["To review", (_, term) => figure(term?.unreviewed)],
    ["Unsure", (_, term) => figure(term?.unsure)],
    terms.some(({ flagged }) => flagged) && ["Flagged", (_, term) => figure(term?.flagged)],
    ...KINDS.map((kind): Column | false =>
      lesions && [kind, (_, term) => pair(term?.kinds?.[kind], term?.confirmedKinds?.[kind])]
    ),
    ...(["growing", "fading"] as const).map((way): Column => [
      `${signWord(way, overVisits)}, mm³`,
      (_, term) => figure(term && Math.round(term[`${way}Volume`].estimate)),
    ]),
    lesions &&
    ["Limit, %", (_, term) => figure(term?.typicalLimit && Math.ceil(term.typicalLimit))],
    varies("rule") && ["Rule", (_, term) => word(term?.rule), true],
    ["Notes", notes, true],
  ];
  return columns.filter((column) => column !== false);
}

/** What the page's filter knows a row by. */
function tagsOf(member: Member, term?: Finding): string {
  const tags = {
    review: term?.unreviewed || term?.flagged,
    unsure: term?.unsure,
    new: term?.kinds?.new || term?.confirmedKinds?.new,
    none: term?.regions === 0,
    trouble: isTroubled(member) || member.converged === false,
    unfinished: member.state !== "done",
  };
  return Object.entries(tags).filter(([, has]) => has).map(([tag]) => tag).join(" ");
}

export function heading(name: string, word = false): Markup {
  const capital = name[0].toUpperCase() + name.slice(1);
  return html`<th scope="col" ${
    word && html`class="word"`
  }><button type="button">${capital}</button></th>`;
}

export function subjectTable(members: readonly Member[]): Markup {
  const columns = columnsFor(members);
  const rows = members.toSorted((a, b) => Number(isTroubled(b)) - Number(isTroubled(a))).flatMap((
    member,
  ) =>
    (member.terms.length > 0 ? member.terms : [undefined]).map((term) =>
      html`<tr data-tags="${tagsOf(member, term)}">${
        columns.map(([, cell]) => cell(member, term))
      }</tr>`
    )
  );
  return html`
    <table>
      <thead>
        <tr>${columns.map(([name, , word]) => heading(name, word))}</tr>
      </thead>
      <tbody>${rows}</tbody>
    </table>
  `;
}
