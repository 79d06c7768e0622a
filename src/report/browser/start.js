/** Starts the viewer once the gallery is on screen, unless it would slow the gallery down. */
import { drawLocator } from "./locator.js";
import { afterPaint, startViewer } from "./viewer.js";

const [panel, readout, starter] = ["viewer", "readout", "start"].map((id) =>
  document.getElementById(id)
);

function graphics() {
  const gl = document.createElement("canvas").getContext("webgl2");
  if (!gl) return "none";
  const named = gl.getExtension("WEBGL_debug_renderer_info")?.UNMASKED_RENDERER_WEBGL ??
    gl.RENDERER;
  return /swiftshader|llvmpipe|software|basic render/i.test(gl.getParameter(named))
    ? "slow"
    : "fast";
}

function say(state, text) {
  panel.dataset.state = state;
  readout.textContent = text;
  starter.hidden = state !== "offered";
}

async function run(layers) {
  say("loading", "Loading the viewer…");
  await afterPaint();
  await startViewer(layers).catch(({ message }) =>
    say("absent", `The viewer cannot run: ${message}`)
  );
}

async function begin() {
  if (document.readyState !== "complete") {
    await new Promise((resolve) => addEventListener("load", resolve));
  }
  await afterPaint();
  const layers = JSON.parse(document.getElementById("viewer-data").textContent);
  let latest;
  const locate = async ({ detail }) => {
    latest = detail;
    const wanted = () => latest === detail && panel.dataset.state !== "ready";
    const label = wanted() &&
      await drawLocator(document.getElementById("outlines"), layers, detail, wanted);
    if (label) document.getElementById("showing").textContent = label;
  };
  const ask = () => document.dispatchEvent(new CustomEvent("viewer-ready"));
  document.addEventListener("reading", locate);
  addEventListener("resize", () => panel.dataset.state !== "ready" && ask());
  starter.addEventListener("click", () => run(layers));
  const speed = graphics();
  if (speed === "none") {
    say("absent", "This browser has no WebGL 2, so it shows one slice and no viewer.");
  }
  if (speed === "slow") {
    say("offered", "This browser uses no graphics card, so the viewer will be slow.");
  }
  ask();
  if (speed === "fast") await run(layers);
}

begin();
