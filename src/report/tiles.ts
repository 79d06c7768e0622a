/** Sections as a page shows them. The style sheet names their sides, and can mirror them. */
import { html, type Markup } from "./html.ts";
import { pngUrl } from "./png.ts";
import type { Section } from "./sections.ts";

export interface Tile extends Omit<Section, "indices"> {
  readonly url: string;
  /** An SVG path, in pixels. */
  readonly outline?: string;
}

/** What one of the stages before sampling did. It is plain JSON. */
export interface Picture {
  readonly stage: "register" | "mask" | "correct" | "look";
  readonly title: string;
  /** What to look for. */
  readonly caption: string;
  /** Whether the files say which side is which. */
  readonly oriented: boolean;
  readonly rows: readonly { readonly label: string; readonly tiles: readonly Tile[] }[];
}

export function tileOf(section: Section, pixels: Uint8Array, outline?: string): Tile {
  const { plane, width, height, ratio } = section;
  const url = pngUrl(width, height, pixels);
  return { plane, width, height, ratio: Number(ratio.toPrecision(3)), url, outline };
}

export function tile({ plane, width, height, ratio, url, outline }: Tile, name: string): Markup {
  const edge = !!outline &&
    html`
      <svg viewBox="0 0 ${width} ${height}" preserveAspectRatio="none">
        <path d="${outline}" />
      </svg>
    `;
  const style = `aspect-ratio:${ratio};flex-grow:${100 * ratio}`;
  return html`
    <div class="tile ${plane}"
      style="${style}"><img src="${url}" alt="${name}">${edge}</div>
  `;
}

export function picture({ stage, title, caption, rows, oriented }: Picture): Markup {
  const strips = rows.map(({ label, tiles }) =>
    html`
      <p class="note">${label}</p>
      <div class="strip">${tiles.map((it) => tile(it, `${title}, ${it.plane}`))}</div>
    `
  );
  return html`
    <figure class="picture ${oriented && "oriented"}" data-stage="${stage}">
      <figcaption><h3>${title}</h3>${caption}</figcaption>
      ${strips}
    </figure>
  `;
}
