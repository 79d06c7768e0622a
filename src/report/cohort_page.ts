/** A batch's index page: what needs attention, then the subjects, then all their regions. */
import { type CohortRegion, describeCohort, type Finding, type Member } from "../results/cohort.ts";
import cohortScript from "./browser/cohort.js" with { type: "text" };
import style from "./browser/cohort.css" with { type: "text" };
import { heading, isTroubled, subjectLink, subjectTable } from "./cohort_rows.ts";
import { count, number } from "./format.ts";
import { html, jsonScript, type Markup } from "./html.ts";
import { DISCLAIMER, page, script } from "./page.ts";
import { type Picture, picture } from "./tiles.ts";
import { KINDS, signWord } from "./words.ts";

const SUBJECT_FILTERS = {
  "": "All subjects",
  review: "Still to review",
  unsure: "With unsure regions",
  new: "With a new lesion",
  none: "Nothing detected",
  trouble: "Needing attention",
  unfinished: "Not done",
};
const REGION_FILTERS = {
  "": "All regions",
  unreviewed: "Still to review",
  ...Object.fromEntries(
    ["accepted", "rejected", "unsure", ...KINDS].map((
      it,
    ) => [it, it[0].toUpperCase() + it.slice(1)]),
  ),
};
const REGION_HEADINGS = [
  "Subject",
  "Term",
  "Region",
  "Kind",
  "Side",
  "Size, mm³",
  "Change, %",
  "Probability",
  "Verdict",
  "Note",
];
const WORDS = new Set(["Subject", "Term", "Kind", "Side", "Verdict", "Note"]);

function totals(members: readonly Member[]): Markup {
  const terms = members.flatMap(({ terms }) => terms);
  const sum = (of: (term: Finding) => number | undefined): string =>
    number(terms.reduce((total, term) => total + (of(term) ?? 0), 0));
  const total = (amount: string, name: string, detail: string): Markup =>
    html`
      <div class="total"
        data-total="${name}"><strong>${amount}</strong> ${name}<small>${detail}</small></div>
    `;
  const unread = members.filter(({ terms }) => terms.some(({ unreviewed }) => unreviewed > 0));
  return html`
    <div class="totals">
      ${total(
        sum(({ regions }) => regions),
        "detected",
        `${sum(({ confirmed }) => confirmed)} confirmed`,
      )}
      ${terms.some(({ kinds }) => kinds) &&
        KINDS.map((kind) =>
          total(
            sum(({ kinds }) => kinds?.[kind]),
            kind,
            `${sum((term) => term.confirmedKinds?.[kind])} confirmed`,
          )
        )}
      ${total(
        sum(({ unreviewed }) => unreviewed),
        "to review",
        `in ${count(unread.length, "subject")}`,
      )}
    </div>
  `;
}

function advice(members: readonly Member[]): Markup {
  const rules = Map.groupBy(
    members.filter(({ terms }) => terms.length > 0),
    ({ terms }) => terms[0].rule,
  );
  const mixed = [...rules].map(([rule, own]) => `${rule} (${count(own.length, "subject")})`).join(
    "; ",
  );
  return html`
    ${members.some(({ converged }) => converged === false) &&
      html`
        <p
          class="caution">Do not rely on a fit that has not converged: run the batch again with more --draws.</p>
      `}
    ${rules.size > 1 &&
      html`<p class="caution">These counts come from different decision rules: ${mixed}.</p>`}
    ${rules.size === 1 && html`<p class="note">Decision rule: ${[...rules.keys()]}.</p>`}
  `;
}

function trouble(member: Member, pictures: readonly Picture[] = []): Markup {
  const { state, reason, doubts = [], log, report } = member;
  const telling = pictures.filter(({ stage }) => stage === "register" || stage === "mask");
  return html`
    <li>
      <p>
        <b>${subjectLink(member)}</b> ${reason !== null &&
          html`<b class="bad">${state}.</b> ${reason}`} ${doubts.join(" ")}
        ${report
          ? html`<a href="${report}#stages">All pictures</a>`
          : log !== null && html`<a href="${log}">Log</a>`}
      </p>
      <div class="pictures">${telling.map((it) =>
        picture({ ...it, caption: "", rows: it.stage === "mask" ? it.rows.slice(0, 1) : it.rows })
      )}</div>
    </li>
  `;
}

function finder(filters: Record<string, string>, noun: string): Markup {
  const options = Object.entries(filters).map(([value, name]) =>
    html`<option value="${value}">${name}</option>`
  );
  return html`
    <select aria-label="Which ${noun}" autocomplete="off">${options}</select>
    <input type="search" placeholder="Find" aria-label="Find ${noun}" autocomplete="off">
    <output class="note"></output>
  `;
}

/** The cells of the table of regions, which the script draws a part at a time. */
function regionData(members: readonly Member[], regions: readonly CohortRegion[]): Markup {
  const places = new Map(members.map(({ id }, index) => [id, index]));
  const figure = (text?: string): number | null =>
    text ? Number(Math.abs(+text) < 100 ? (+text).toPrecision(3) : (+text).toFixed()) : null;
  const text = (cell = ""): string => cell.replace(/^'(?=\s*[=+\-@])/, "");
  const rows = regions.map((row) => {
    const subject = places.get(row.participant_id!)!;
    const term = members[subject].terms.find(({ name }) => name === text(row.term));
    const sign = signWord(
      row.direction === "growing" ? "growing" : "fading",
      term?.overVisits ?? false,
    );
    const kind = row.kind || (row.contrast ? `${sign} (${text(row.contrast)})` : sign);
    return [
      ...[subject, text(row.term), Number(row.region), kind, row.side ?? ""],
      ...[row.volume_mm3, row.percent_change, row.lesion_probability || row.probability].map(
        figure,
      ),
      ...[row.verdict ?? "", text(row.note)],
    ];
  });
  const subjects = members.map(({ id, name, report }) => ({ id, name, report }));
  return jsonScript("cohort", { subjects, rows });
}

/** `pictures` has those of the subjects whose registration or mask is in doubt, by their ids. */
export function cohortPage(
  members: readonly Member[],
  regions: readonly CohortRegion[] = [],
  pictures: ReadonlyMap<string, readonly Picture[]> = new Map(),
): string {
  const troubled = members.filter(isTroubled).sort((a, b) =>
    Number(pictures.has(b.id)) - Number(pictures.has(a.id))
  );
  const body = html`
    <header>
      <h1>Cohort</h1>
      <p><b>${describeCohort(members)}</b></p>
      ${DISCLAIMER}
      <nav>${["Subjects", "Regions"].map((name) =>
        html`<button type="button" value="${name.toLowerCase()}">${name}</button>`
      )}</nav>
    </header>
    <main>
      <section class="panel">${totals(members)}${advice(members)}</section>
      ${troubled.length > 0 && html`
        <details class="panel caution" id="troubles" open>
          <summary>
            <h2>${count(troubled.length, "subject")} to check first</h2>
          </summary>
          <ul tabindex="0">${troubled.map((member) =>
            trouble(member, pictures.get(member.id))
          )}</ul>
        </details>
      `}
      <section class="panel" id="subjects">
        <div class="bar"><h2>Subjects</h2>${finder(
          SUBJECT_FILTERS,
          "subjects",
        )}${members.some(({ terms }) => terms[0]?.kinds) &&
          html`<span class="note">Confirmed counts are in brackets.</span>`}<a href="cohort.tsv">cohort.tsv</a></div>
        <div class="scroll">${subjectTable(members)}</div>
      </section>
      <section class="panel" id="regions">
        <div class="bar"><h2>Regions</h2>${finder(
          REGION_FILTERS,
          "regions",
        )}<a href="cohort_regions.tsv">cohort_regions.tsv</a></div>
        <div class="scroll">
          <table>
            <thead><tr>${REGION_HEADINGS.map((name) => heading(name, WORDS.has(name)))}</tr></thead>
            <tbody></tbody>
          </table>
          <button type="button" id="more" hidden>Show more</button>
        </div>
      </section>
    </main>
    ${members.length + regions.length > 1 && [regionData(members, regions), script(cohortScript)]}
  `;
  return page("Cohort", style, body);
}
