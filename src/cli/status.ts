import { type Status, status } from "../run/status.ts";
import { type Command, command } from "./command.ts";
import { toggle } from "./flags.ts";

function describe(run: Status): string {
  const { state, iteration, iterations, warmup, rhat, ess, converged, summarisedDraws } = run;
  const lines = [
    `State: ${state}`,
    `Committed: iteration ${iteration} of ${iterations}, of which ${warmup} are warm-up`,
  ];
  if (rhat !== null && ess !== null) {
    lines.push(
      `After ${summarisedDraws} draws a chain: R-hat ${rhat.toFixed(3)}, ESS ${Math.floor(ess)}, ` +
        `${converged ? "converged" : "not converged"}`,
    );
  }
  return lines.join("\n");
}

export const STATUS: Command = command({
  summary: "Say where a run stands. It works while a fit is running.",
  operands: ["RUN"],
  flags: { json: toggle("print JSON") },
  example: "pingmap status run --json",
  async run([run], { json }): Promise<void> {
    const found = await status(run);
    console.log(json ? JSON.stringify(found, null, 2) : describe(found));
  },
});
