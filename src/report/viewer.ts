/** The viewer's markup and data. `browser/viewer.js` shows them with NiiVue. */
import { shipped } from "../shipped.ts";
import type { CardContext } from "./card.ts";
import type { Display } from "./display.ts";
import { html, jsonScript, type Markup } from "./html.ts";
import { fitLayers, type Layers, pack } from "./layers.ts";

const MODES = ["earlier", "later", "difference", "flicker"];

let packedLibrary: string | undefined;

async function library(): Promise<string> {
  return packedLibrary ??= pack(await Deno.readFile(shipped("niivue.js")));
}

function visitChoice(name: string, { scans }: Layers, chosen: number): Markup {
  const options = scans.map(({ label }, n) =>
    html`<option value="${n}" ${n === chosen && "selected"}>${label}</option>`
  );
  return html`<select name="${name}" aria-label="The ${name} visit">${options}</select>`;
}

function overlayChoice(layers: Layers, overVisits: boolean): Markup {
  const fitted = layers.terms.length > 0;
  const usual = !fitted ? "look" : overVisits ? "none" : "detected";
  const options = [
    ["none", "None"],
    ...(fitted ? [["detected", "Detected effect"], ["all", "Effect everywhere"]] : []),
    ...(layers.look ? [["look", "First look"]] : []),
  ].map(([value, name]) =>
    html`<option value="${value}" ${value === usual && "selected"}>${name}</option>`
  );
  return html`<label ${
    options.length < 2 && "hidden"
  }>Overlay <select name="overlay">${options}</select></label>`;
}

function controls(layers: Layers, { input: { terms } }: CardContext): Markup {
  const visits = layers.scans.length;
  const modes = MODES.map((mode) =>
    html`<label><input type="radio" name="mode" value="${mode}" ${
      mode === "later" && "checked"
    }><span>${mode}</span></label>`
  );
  return html`
    <form id="controls" autocomplete="off">
      <div ${visits < 2 && "hidden"}>
        <span class="modes" title="Keys: 1, 2, D and F">${modes}</span>
        <label ${!layers.scans[0].uncorrected &&
          "hidden"}><input type="checkbox" name="uncorrected"> Before correction</label>
      </div>
      <div ${visits < 3 && "hidden"}>
        <label>Earlier ${visitChoice("earlier", layers, 0)}</label>
        <label>Later ${visitChoice("later", layers, visits - 1)}</label>
      </div>
      <div>
        ${overlayChoice(layers, terms.every(({ overVisits }) => overVisits))}
        <label>Zoom <select name="zoom">${[1, 2, 4].map((z) =>
          html`<option value="${z}">${z}×</option>`
        )}</select></label>
        <label><input type="checkbox" name="crosshair" checked> Crosshair</label>
      </div>
      <div>
        <label class="slider">Level <input type="range" name="level" min="1" max="255"></label>
        <label class="slider">Window <input type="range" name="width" min="4" max="300"></label>
      </div>
    </form>
  `;
}

/** The viewer in at most `room` bytes. Its data go last in the page, so that they hold nothing up. */
export async function viewer(
  context: CardContext,
  display: Display,
  room: number,
): Promise<{ panel: Markup; data: Markup }> {
  const { input: { space: { grid }, scans }, order } = context;
  const niivue = await library();
  const { layers, coarseness } = await fitLayers(context, display, room - niivue.length);
  const oriented = grid.spaceCode !== 0;
  const notes = [
    "Scroll for slices, and drag with the right button for window and level.",
    !oriented && "The files state no orientation, so left and right are unknown.",
    coarseness > 1 &&
    `To keep this file small, these images are ${coarseness} times coarser than the maps.`,
    scans.times && layers.scans.length < order.length &&
    `It has ${layers.scans.length} of the ${order.length} visits.`,
  ];
  const panel = html`
    <aside class="panel" id="viewer" data-state="waiting">
          ${controls(layers, context)}
          <div id="screen">
            <canvas id="slices" aria-label="Slices through the scans"></canvas>
            <canvas id="outlines"></canvas>
            <b id="showing"></b>
            <span id="legend" hidden></span>
          </div>
          <output id="readout">The viewer needs JavaScript and WebGL 2.</output>
    <button type="button" id="start" hidden>Start the viewer</button>
          <p class="note">${notes.filter(Boolean).join(" ")}</p>
        </aside>
  `;
  const planes = display.planes.map(({ name }) => name);
  return {
    panel,
    data: jsonScript("viewer-data", { ...layers, planes, oriented, affine: grid.affine, niivue }),
  };
}
