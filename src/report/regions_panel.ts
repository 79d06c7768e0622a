/** A term's table of regions, and the plots of each. */
import type { Region } from "../results/regions.ts";
import { traceChart } from "./chart.ts";
import { courseFigure } from "./course_chart.ts";
import { bounds, count, directionName, extent, number, probability, rhat } from "./format.ts";
import { html, type Markup } from "./html.ts";
import type { ReportInput } from "./input.ts";
import type { RegionCourse } from "./read_scans.ts";

function tableRow(region: Region, input: ReportInput): Markup {
  const volume = extent(region.volume, input.space.grid);
  return html`
    <tr data-region="${region.id}">
      <th
        scope="row"><button type="button" aria-label="Show region ${region.id}">${region
          .id}</button></th>
      <td class="word"><i class="swatch ${region.direction}"></i>${directionName(
        region.direction,
        input,
      )}</td>
      <td>${number(volume.estimate)}<small>${bounds(volume)}</small></td>
      <td>${number(region.meanChange.estimate)}<small>${bounds(region.meanChange)}</small></td>
      <td>${probability(region.probability)}</td>
    </tr>
  `;
}

function details(input: ReportInput, term: number, index: number, course: RegionCourse): Markup {
  const { regions, regionDetails } = input.terms[term].summary;
  const region = regions[index];
  const { chains, draws } = input.draws;
  const series = Array.from(
    { length: chains },
    (_, chain) => regionDetails[index].trace.subarray(chain * draws, (chain + 1) * draws),
  );
  const centre = region.centre.map((mm) => number(Math.round(mm) + 0)).join(", ");
  return html`
    <div class="details" data-details="${region.id}" hidden>
      <h3>Region ${region.id}</h3>
      <p class="note">
        ${count(region.voxels, "voxel")} · centre (${centre}) mm · peak ${number(region.peakChange)}
      </p>
      ${courseFigure(input, term, index, course)}
      <figure>
        ${traceChart(series, `region ${region.id}'s mean effect`, 440)}
        <figcaption>The mean effect in each chain. R-hat ${rhat(region.rhat)}.</figcaption>
      </figure>
    </div>
  `;
}

/** Lists as many regions as there are `courses`. */
export function regionsPanel(
  input: ReportInput,
  term: number,
  courses: readonly RegionCourse[],
): Markup {
  const { regions, growingVolume } = input.terms[term].summary;
  if (regions.length === 0) {
    return html`<p class="empty">No region was detected. The estimate is shown for every voxel.</p>`;
  }
  const omitted = regions.length - courses.length;
  return html`
    <div class="region-list">
      <div class="scroll">
        <table>
          <thead>
            <tr>
              <th>#</th>
              <th class="word">Direction</th>
              <th>Size, ${extent(growingVolume, input.space.grid).unit}</th>
              <th>Mean effect</th>
              <th>Probability</th>
            </tr>
          </thead>
          <tbody>${regions.slice(0, courses.length).map((region) =>
            tableRow(region, input)
          )}</tbody>
        </table>
      </div>
      <p class="note">
        Choose a region to see it. Small figures are 95% intervals.
        ${omitted > 0 && `For ${count(omitted, "smaller region")}, see regions.csv.`}
      </p>
    </div>
    ${courses.map((course, index) => details(input, term, index, course))}
  `;
}
