/**
 * Steps through the cards and takes verdicts. It tells the viewer of every change with a `reading`
 * event, and hears of a click on a region by a `pick` event.
 */
import {
  exportVerdicts,
  inheritEdits,
  judge,
  judgedRegions,
  judgementOf,
  loadEdits,
  standing,
} from "./verdicts.js";

const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const toolbar = byId("toolbar");
const termChoice = byId("term");
const ORIENTATION_KEY = "pingmap radiological";

const cards = all("[data-card]").map((element) => ({
  ...JSON.parse(element.dataset.card),
  termIndex: Number(element.closest("[data-term]").dataset.term),
  direction: element.classList.contains("growing") ? "growing" : "fading",
  element,
}));
const cardAt = (target) => cards.find(({ element }) => element.contains(target));
let current = null;

function announce(moved = false) {
  const term = Number(termChoice.value);
  const verdicts = new Map(
    cards.filter(({ termIndex }) => termIndex === term).map((
      card,
    ) => [card.region, judgementOf(card).verdict]),
  );
  const { plane, outline, radiological } = toolbar.elements;
  const detail = {
    term,
    current,
    moved,
    verdicts,
    plane: plane.value,
    outline: outline.checked,
    radiological: radiological.checked,
  };
  document.dispatchEvent(new CustomEvent("reading", { detail }));
}

function showTerm() {
  for (const part of all("[data-term]")) part.hidden = part.dataset.term !== termChoice.value;
}

/** `move` is false when the viewer is there already. */
function choose(card, { scroll = true, move = true } = {}) {
  current = card ?? null;
  if (card) termChoice.value = card.termIndex;
  showTerm();
  for (const part of all("[data-region]")) {
    const chosen = Number(part.dataset.region) === card?.region && !part.closest("[hidden]");
    part.setAttribute("aria-current", String(chosen));
  }
  if (card && scroll) {
    card.element.closest(".under")?.setAttribute("open", "");
    card.element.scrollIntoView({ block: "nearest" });
  }
  announce(move);
}

function step(by) {
  const from = cards.indexOf(current);
  const first = cards.find(({ termIndex }) => termIndex === Number(termChoice.value));
  choose(from < 0 ? first : cards[from + by] ?? current);
}

function showVerdicts() {
  for (const card of cards) {
    const { verdict, note } = judgementOf(card);
    card.element.dataset.verdict = verdict;
    for (const button of all(".verdicts button", card.element)) {
      button.setAttribute("aria-pressed", String(button.value === verdict));
    }
    const remark = card.element.querySelector(".remark");
    if (remark !== document.activeElement) remark.value = note;
  }
  const judged = judgedRegions(cards);
  for (const count of all("[data-confirmed]")) {
    const wanted = Object.entries({ ...JSON.parse(count.dataset.confirmed), verdict: "accepted" });
    count.textContent = judged.filter((it) =>
      wanted.every(([key, value]) => it[key] === value)
    ).length;
  }
  const { listed, unstored, unexported, earlier, kept } = standing();
  const parts = [
    listed > 0 && `${judged.filter((region) => region.listed).length} of ${listed} reviewed`,
    unexported > 0
      ? `${unexported} not exported`
      : unstored > 0 && `${unstored} not yet in the run`,
    !kept && "this browser will not keep them",
  ];
  byId("progress").textContent = parts.filter(Boolean).join(" · ");
  byId("earlier").hidden = earlier === 0;
  byId("export").hidden &&= earlier === 0;
  byId("earlier").firstElementChild.textContent = earlier;
  byId("export").classList.toggle("due", unexported > 0);
}

function give(card, change) {
  judge(card, change);
  showVerdicts();
  announce();
}

function giveAndMoveOn(verdict) {
  if (!current) return;
  give(current, { verdict });
  step(1);
}

function download() {
  const name = `verdicts-${
    document.querySelector("h1").textContent.replace(/\.\w+$/, "").replace(/[^\w-]+/g, "-").slice(
      0,
      80,
    )
  }.csv`;
  const table = exportVerdicts(cards);
  // Spreadsheets need a byte-order mark to read anything but ASCII rightly.
  const blob = new Blob([/[^ -~\n]/.test(table) ? "\ufeff" : "", table], { type: "text/csv" });
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name })
    .click();
  const path = decodeURIComponent(new URL(".", location).pathname).replace(/^\/(?=\w:)|\/$/g, "");
  const folder = location.protocol === "file:" && /^[\w./:-]+$/.test(path) ? path : "RUN";
  const command = Object.assign(document.createElement("code"), {
    textContent: `pingmap review ${folder} ${name}`,
  });
  byId("advice").replaceChildren(
    "To store them with the run, from the folder of your downloads: ",
    command,
  );
  byId("advice").hidden = false;
  showVerdicts();
}

function applyView() {
  const { plane, outline, radiological } = toolbar.elements;
  document.body.dataset.plane = plane.value;
  document.body.classList.toggle("bare", !outline.checked);
  document.body.classList.toggle("radiological", radiological.checked);
  announce();
}

function nextPlane() {
  const { plane } = toolbar.elements;
  plane.selectedIndex = (plane.selectedIndex + 1) % plane.length;
  applyView();
}

const KEYS = {
  a: () => giveAndMoveOn("accepted"),
  r: () => giveAndMoveOn("rejected"),
  u: () => giveAndMoveOn("unsure"),
  backspace: () => current && give(current, { verdict: "" }),
  j: () => step(1),
  k: () => step(-1),
  arrowright: () => step(1),
  arrowleft: () => step(-1),
  n: () => current?.element.querySelector(".remark").focus(),
  p: nextPlane,
  o: () => toolbar.elements.outline.click(),
  e: () => cards.length + standing().earlier > 0 && download(),
};

// It listens on the way down, since NiiVue has other uses for some of these keys.
addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (event.target.matches(".remark")) {
    if (!event.isComposing && (key === "enter" || key === "escape")) event.target.blur();
    return;
  }
  if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(KEYS, key)) return;
  if (key.startsWith("arrow") && event.target.matches("select, [type=range], [type=radio]")) return;
  event.preventDefault();
  event.stopPropagation();
  // A key that is held down must not judge regions that nobody has seen.
  if (!event.repeat || !"arue".includes(key)) KEYS[key]();
}, true);

document.addEventListener("click", ({ target }) => {
  const card = cardAt(target);
  if (card && card !== current) choose(card, { scroll: false });
  const button = target.closest(".verdicts button");
  if (button) {
    give(card, { verdict: judgementOf(card).verdict === button.value ? "" : button.value });
  }
  const stripe = target.closest(".profile [data-region]");
  if (stripe) pick(Number(stripe.dataset.region));
});
document.addEventListener("input", ({ target }) => {
  if (target.matches(".remark")) give(cardAt(target), { note: target.value });
});

function pick(region) {
  const card = cards.find((it) =>
    it.termIndex === Number(termChoice.value) && it.region === region
  );
  if (card && card !== current) choose(card, { move: false });
}

function chooseFirst() {
  const first = cards.find(({ termIndex, listed }) =>
    listed && termIndex === Number(termChoice.value)
  );
  choose(first, { scroll: false });
}

document.addEventListener("pick", ({ detail }) => pick(detail));
document.addEventListener("viewer-ready", () => announce(true));
termChoice.addEventListener("change", chooseFirst);
byId("export").addEventListener("click", download);
toolbar.addEventListener("change", applyView);
toolbar.addEventListener("submit", (event) => event.preventDefault());
addEventListener("storage", () => {
  loadEdits();
  showVerdicts();
  announce();
});
addEventListener("beforeunload", (event) => {
  const { kept, unexported } = standing();
  if (!kept && unexported > 0) event.preventDefault();
});

try {
  const { radiological } = toolbar.elements;
  radiological.checked = !radiological.closest("[hidden]") &&
    localStorage.getItem(ORIENTATION_KEY) === "true";
  radiological.addEventListener(
    "change",
    () => localStorage.setItem(ORIENTATION_KEY, radiological.checked),
  );
} catch {
  // The choice then lasts as long as the page.
}
loadEdits();
inheritEdits();
showVerdicts();
applyView();
chooseFirst();
// The cohort page links to single regions.
const linked = new URLSearchParams(location.hash.slice(1));
const wanted = cards.find(({ term, region }) =>
  term === linked.get("term") && region === Number(linked.get("region"))
);
if (wanted) choose(wanted);
