/** What every page has: one file, which can make no request. */
import baseStyle from "./browser/base.css" with { type: "text" };
import { html, Markup } from "./html.ts";

/** The browser itself then refuses any request, whatever the page holds. */
const POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; " +
  "img-src data:";

export const DISCLAIMER =
  html`<p class="disclaimer">Research software, not a diagnostic device.</p>`;

/** One inline module from the files of `browser/`, each after those that it imports. */
export function script(...files: string[]): Markup {
  const code = files.join("\n").replace(/^import [^;]*;$/gm, "");
  return new Markup(`<script type="module">${code}</script>`);
}

export function page(title: string, style: string, body: Markup): string {
  const root = html`
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta http-equiv="Content-Security-Policy" content="${POLICY}">
        <meta name="viewport" content="width=device-width, initial-scale=1">

        <title>${title} · pingmap</title>
        ${new Markup(`<style>${baseStyle}${style}</style>`)}
      </head>
      <body>${body}</body>
    </html>
  `;
  return `<!DOCTYPE html>${root.text}`;
}
