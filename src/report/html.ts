/** Builds markup in which everything interpolated is escaped, unless it is markup itself. */

export class Markup {
  constructor(readonly text: string) {}
}

/** `false` and `undefined` give nothing, so that `condition && html`…`` works. */
type Content = Markup | string | number | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (content === false || content === undefined) return "";
  if (typeof content === "object") return content.map(render).join("");
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  const unindented = parts.map((part) => part.replace(/\n\s+/g, "\n"));
  return new Markup(unindented.map((part, i) => part + render(contents[i])).join(""));
}

/** Data for the page's scripts. Without a literal `<`, nothing in it can end the element. */
export function jsonScript(id: string, value: unknown): Markup {
  const json = JSON.stringify(value).replaceAll("<", "\\u003c");
  return new Markup(`<script type="application/json" id="${render(id)}">${json}</script>`);
}
