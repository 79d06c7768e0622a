/** The reader's verdicts: those that the run has stored, under those given in this browser since. */

const stored = JSON.parse(document.getElementById("stored").textContent);
/** The id stands for the subject and these very regions, so no other report shares the key. */
const STORAGE_KEY = `pingmap verdicts ${stored.id}`;
const NOTHING = { verdict: "", note: "" };

const keyOf = ({ term, region }) => `${region} ${term}`;
const said = ({ verdict, note }) => JSON.stringify([verdict, note.trim()]);
const inRun = new Map(stored.verdicts.map((entry) => [keyOf(entry), entry]));
const storedFor = (key) => inRun.get(key) ?? NOTHING;

/** By key: a verdict and a note, what the run held then, and whether they have been exported. */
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
    if (edit.exported && said(storedFor(key)) !== edit.over) delete edits[key];
  }
}

function saveEdits() {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify(edits));
  } catch {
    kept = false;
  }
}

export function judgementOf(region) {
  const { verdict, note } = edits[keyOf(region)] ?? storedFor(keyOf(region));
  return { verdict, note };
}

export function judge(region, change) {
  loadEdits();
  const key = keyOf(region);
  edits[key] = { ...judgementOf(region), ...change, over: said(storedFor(key)), exported: false };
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
  return { listed: stored.listed, unstored: unstored.length, unexported: unexported.length, kept };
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
  for (const [key, edit] of Object.entries(edits)) {
    Object.assign(edit, { exported: true, over: said(storedFor(key)) });
  }
  saveEdits();
  return [["term", "region", "verdict", "note", "place"], ...rows]
    .map((row) => row.map(csvCell).join(",") + "\n").join("");
}
