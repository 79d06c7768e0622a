import assert from "node:assert/strict";
import * as pingmap from "../mod.ts";

Deno.test("the library exports what it has promised, and no more", () => {
  assert.deepEqual(Object.keys(pingmap), [
    "DamagedRunError",
    "InputError",
    "StoppedError",
    "cv",
    "drawPing",
    "fit",
    "pingCovariance",
    "pingDensity",
    "pingKurtosis",
    "pingMoment",
    "predict",
    "prepare",
    "report",
    "resume",
    "review",
    "status",
  ]);
});
