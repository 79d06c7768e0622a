/** A Python with the packages of environment.yml. */
export const PYTHON: string = Deno.env.get("PEERS_PYTHON") ?? "python3";
