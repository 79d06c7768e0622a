/** Says how a study was read, so that a misreading is seen before it is paid for. */
import { quote } from "../formats/table/column.ts";
import { DAYS_A_YEAR } from "./dates.ts";
import type { Study, Term, Times } from "./study.ts";
import { kindOfName, unitInName } from "./visit_labels.ts";

const VISITS_SHOWN = 8;

export function describeStudy(study: Study): string[] {
  const { rows, terms, times, response, contrasts = [] } = study;
  const names = [...response ? ["the scans"] : [], ...terms.map(({ name }) => name)].join(", ");
  const head = times && !response
    ? describeVisits(study, times)
    : [`Read ${rows.length} scans${study.oneHead ? " of one head" : ""}.`];
  return [
    ...head,
    `Regressing ${response ? response.name : "the scans"} on ${names}.`,
    ...[...Map.groupBy(terms.filter(({ contrast }) => contrast), ({ column }) => column).values()]
      .map(describeLevels),
    ...contrasts.map(({ name, images }) =>
      `Contrast ${name} is in ${images.filter(Boolean).length} of the ${images.length} visits.`
    ),
  ].map((line) => line.replace(/\p{Cc}/gu, " "));
}

function describeVisits({ rows }: Study, times: Times): string[] {
  const { column, values, labels = values.map(String) } = times;
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
  const lines = order.map((row, i) => {
    const later = i > 0 ? `, ${interval(values[row] - values[order[i - 1]], times)}` : "";
    return `  ${i + 1}. ${rows[row].label}: ${labels[row]}${later}`;
  });
  const hidden = lines.length - VISITS_SHOWN;
  if (hidden > 0) lines.splice(VISITS_SHOWN - 2, hidden + 1, `  … ${hidden + 1} more`);
  const unit = unitOf(times) || `unit of ${quote(column)}`;
  return [
    `Read ${rows.length} visits, in the order of ${quote(column)}; time is per ${unit}.`,
    ...lines,
  ];
}

function unitOf({ unit, column }: Times): string {
  return unit || unitInName(column) || (kindOfName(column) === "visit" ? "visit" : "");
}

function interval(gap: number, times: Times): string {
  if (gap === 0) return "at the same time";
  const days = gap * DAYS_A_YEAR;
  const [amount, unit] = times.origin === null || days >= 2 * DAYS_A_YEAR
    ? [gap, unitOf(times) || "unit"]
    : days >= 1
    ? [days, "day"]
    : [24 * days, "hour"];
  const shown = Number(amount.toPrecision(amount < 1000 ? 3 : 6));
  return `${shown} ${unit}${shown === 1 ? "" : "s"} later`;
}

function describeLevels(levels: Term[]): string {
  const reference = quote(levels[0].contrast!.reference);
  const each = levels.slice(0, VISITS_SHOWN).map(({ name, contrast }) =>
    `${name} is ${quote(contrast!.level)} minus ${reference}`
  );
  return `The reference level of ${levels[0].column} is ${reference}: ${each.join("; ")}.`;
}
