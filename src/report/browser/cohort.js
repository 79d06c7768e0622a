/** Sorts and filters the cohort's tables, and passes a reader on from one report to the next. */

const { subjects, rows } = JSON.parse(document.getElementById("cohort").textContent);
const AT_ONCE = 200;
const { compare } = new Intl.Collator("en", { numeric: true });

/** `#after=ID` and `#before=ID` lead to the nearest subject with a report, if there is one. */
function passOn() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const at = subjects.findIndex(({ id }) => id === (asked.get("after") ?? asked.get("before")));
  if (at < 0) return;
  const others = asked.has("after") ? subjects.slice(at + 1) : subjects.slice(0, at).reverse();
  const next = others.find(({ report }) => report);
  if (next) location.replace(next.report);
}

/** Empty cells come last, whichever way a column is sorted. */
function order(a, b, sign) {
  const [noA, noB] = [a, b].map((value) => value === null || value === "");
  if (noA || noB) return noA - noB;
  return sign * (typeof a === "number" ? a - b : compare(a, b));
}

/** An item has `values` to sort by, `tags` and `text` to be found by, and `row()`, its element. */
function animate(id, items, atOnce) {
  const section = document.getElementById(id);
  const [filter, search, output, body, more] = ["select", "input", "output", "tbody", "#more"]
    .map((selector) => section.querySelector(selector));
  const headings = [...section.querySelectorAll("thead th")];
  let limit = atOnce;
  const draw = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    const kept = items.filter(({ tags, text }) =>
      (!filter.value || tags.includes(filter.value)) && words.every((word) => text.includes(word))
    );
    body.replaceChildren(...kept.slice(0, limit).map(({ row }) => row()));
    output.textContent = `${kept.length.toLocaleString("en")} of ${
      items.length.toLocaleString("en")
    } rows`;
    if (more) more.hidden = kept.length <= limit;
  };
  headings.forEach((heading, column) =>
    heading.addEventListener("click", () => {
      const first = heading.classList.contains("word") ? "ascending" : "descending";
      const way =
        { ascending: "descending", descending: "ascending" }[heading.getAttribute("aria-sort")] ??
          first;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", way);
      items.sort((a, b) => order(a.values[column], b.values[column], way === "ascending" ? 1 : -1));
      draw();
    })
  );
  for (const control of [filter, search]) control.addEventListener("input", draw);
  more?.addEventListener("click", () => {
    limit += 5 * atOnce;
    draw();
  });
  draw();
}

function subjectItem(element) {
  const values = [...element.cells].map(({ dataset: { value }, textContent }) =>
    value === undefined ? textContent : value && Number(value)
  );
  const text = [...element.querySelectorAll(".word")].map((cell) => cell.textContent).join(" ");
  return {
    values,
    tags: element.dataset.tags.split(" "),
    text: text.toLowerCase(),
    row: () => element,
  };
}

function regionRow({ report }, values) {
  const [, term, region, , , size, change, probability] = values;
  const shown = values.with(5, size?.toLocaleString("en"))
    .with(6, change?.toFixed(0).replace("-", "−").replace(/^\d/, "+$&"))
    .with(7, probability > 0.99 ? ">0.99" : probability?.toFixed(2));
  const element = document.createElement("tr");
  shown.forEach((text, column) => {
    const className = typeof values[column] === "string" ? "word" : "";
    Object.assign(element.insertCell(), { textContent: text ?? "–", className });
  });
  element.dataset.verdict = values[8];
  if (report) {
    const href = `${report}#${new URLSearchParams({ term, region })}`;
    element.cells[0].replaceChildren(
      Object.assign(document.createElement("a"), { href, textContent: values[0] }),
    );
  }
  return element;
}

function regionItem(cells) {
  const subject = subjects[cells[0]];
  const values = cells.with(0, subject.name);
  const text = values.filter((value) => typeof value === "string").join(" ").toLowerCase();
  return {
    values,
    text,
    tags: [values[3], values[8] || "unreviewed"],
    row: () => regionRow(subject, values),
  };
}

passOn();
document.querySelector("nav").addEventListener(
  "click",
  ({ target }) => document.getElementById(target.value)?.scrollIntoView(),
);
animate(
  "subjects",
  [...document.querySelectorAll("#subjects tbody tr")].map(subjectItem),
  Infinity,
);
animate("regions", rows.map(regionItem), AT_ONCE);
