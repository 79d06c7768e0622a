/** What a program costs, by GNU time (Debian's `time`). */

export interface Cost {
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly megabytes: number;
}

export async function measured(program: string, ...args: string[]): Promise<Cost> {
  const command = new Deno.Command("/usr/bin/time", {
    args: ["-f", "%e %U %S %M", program, ...args],
  });
  const { success, stderr } = await command.output();
  const text = new TextDecoder().decode(stderr).trim();
  if (!success) throw new Error(`${program} failed:\n${text}`);
  const [seconds, user, system, kibibytes] = text.split("\n").at(-1)!.split(" ").map(Number);
  return { seconds, cpuSeconds: user + system, megabytes: kibibytes * 1.024e-3 };
}
