/** Keeps track of the chosen term and region, and tells the viewer with a `choose` event. */

const termChoice = document.getElementById("term");

/**
 * @param {number} term From 0.
 * @param {number} region A region's id. A term without regions has none to mark.
 */
function choose(term, region) {
  for (const part of document.querySelectorAll("[data-term]")) {
    part.hidden = Number(part.dataset.term) !== term;
  }
  for (const details of document.querySelectorAll("[data-details]")) {
    details.hidden = Number(details.dataset.details) !== region;
  }
  for (const row of document.querySelectorAll("[data-region]")) {
    row.setAttribute("aria-current", String(Number(row.dataset.region) === region));
  }
  document.dispatchEvent(new CustomEvent("choose", { detail: { term, region } }));
}

document.addEventListener("click", (event) => {
  const row = event.target.closest("[data-region]");
  if (row) choose(Number(termChoice.value), Number(row.dataset.region));
});
termChoice.addEventListener("change", () => choose(Number(termChoice.value), 1));
choose(0, 1);
