/** The reader's verdicts: those that the run has stored, under those given in this browser since. */

const stored = JSON.parse(document.getElementById("stored").textContent);
/** The id stands for the subject and these very regions, so no other report shares the key. */
const storageKey = (id) => `pingmap verdicts ${id}`;
const STORAGE_KEY = storageKey(stored.id);
/** Holds the id of the regions that this file showed when it was last opened. */
const VERSION_KEY = `pingmap regions ${stored.subject} ${location.pathname}`;
const NOTHING = { verdict: "", note: "" };

const keyOf = ({ term, region }) => `${region} ${term}`;
const said = ({ verdict, note }) => JSON.stringify([verdict, note.trim()]);
const inRun = new Map(stored.verdicts.map((entry) => [keyOf(entry), entry]));
const storedFor = (key) => inRun.get(key) ?? NOTHING;

/** What the run holds that a `review` of an edit would change. */
const heldFor = (key, { earlier }) =>
  earlier ? stored.verdicts.map(said).join() : said(storedFor(key));

/**
 * By key: a verdict and a note, their region, what the run held then, and whether they have been
 * exported. Those marked `earlier` were given on other regions, and only `review` can place them.
 */
let edits = {};
/** False once the browser has refused to keep them. */
let kept = true;

/** Takes in what another tab has done. An edit gives way only to a `review` after its export. */
export function loadEdits() {
  try {
    if (kept) edits = JSON.parse(localStorage.getItem(STORAGE_KEY)) ?? {};
  } catch {
    kept = false;
  }
  for (const [key, edit] of Object.entries(edits)) {
    if (edit.exported && heldFor(key, edit) !== edit.over) delete edits[key];
  }
}

function saveEdits() {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify(edits));
  } catch {
    kept = false;
  }
}

/** Keeps what was never exported from the report that this one has replaced. */
export function inheritEdits() {
  try {
    const last = localStorage.getItem(VERSION_KEY);
    const before = last !== stored.id && JSON.parse(localStorage.getItem(storageKey(last)));
    for (const edit of Object.values(before || {}).filter(({ exported }) => !exported)) {
      edits[`${edit.place} ${edit.term}`] = { ...edit, earlier: true };
    }
    if (before) saveEdits();
    localStorage.setItem(VERSION_KEY, stored.id);
  } catch {
    kept = false;
  }
}

export function judgementOf(region) {
  const { verdict, note } = edits[keyOf(region)] ?? storedFor(keyOf(region));
  return { verdict, note };
}

export function judge(card, change) {
  loadEdits();
  const { term, region, place } = card;
  edits[keyOf(card)] = { ...judgementOf(card), ...change, term, region, place, exported: false };
  saveEdits();
}

/** Every region with a verdict, even one that has no card among `regions`. */
export function judgedRegions(regions) {
  const all = new Map([...inRun, ...regions.map((region) => [keyOf(region), region])]);
  return [...all.values()].map((region) => ({ ...region, ...judgementOf(region) }))
    .filter(({ verdict }) => verdict);
}

/** How many regions are listed, and how many edits the run lacks, or even the export. */
export function standing() {
  const unstored = Object.entries(edits).filter(([key, edit]) =>
    said(edit) !== said(storedFor(key))
  );
  const unexported = unstored.filter(([, { exported }]) => !exported);
  const earlier = unstored.filter(([, { earlier }]) => earlier).length;
  return {
    listed: stored.listed,
    unstored: unstored.length,
    unexported: unexported.length,
    earlier,
    kept,
  };
}

/** Text that a spreadsheet would run as a formula gets a leading apostrophe. */
function csvCell(value) {
  const text = String(value).replace(/^(?=\s*[=+\-@]|[\t\r])/, "'");
  return /[",;|\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The table for `pingmap review`. A place finds its region again if the numbers change. */
export function exportVerdicts(regions) {
  loadEdits();
  const rows = regions.flatMap((region) => {
    const [{ verdict, note }, before] = [judgementOf(region), storedFor(keyOf(region))];
    if (!verdict && !note && !before.verdict && !before.note) return [];
    const withdrawn = !verdict && (before.verdict || !note);
    return [[region.term, region.region, withdrawn ? "none" : verdict, note, region.place]];
  });
  // They stand first, since a later row on the same region replaces them.
  const earlier = Object.values(edits).filter(({ earlier, verdict, note, term, place }) =>
    earlier && (verdict || note) && !rows.some((row) => row[0] === term && row[4] === place)
  ).map(({ term, region, verdict, note, place }) => [term, region, verdict, note, place]);
  for (const [key, edit] of Object.entries(edits)) {
    Object.assign(edit, { exported: true, over: heldFor(key, edit) });
  }
  saveEdits();
  return [["term", "region", "verdict", "note", "place"], ...earlier, ...rows]
    .map((row) => row.map(csvCell).join(",") + "\n").join("");
}
