/** Finding users' files, and saying in plain words what is wrong with one. */
import { InputError } from "../errors.ts";

/** The error for a file that cannot be read. `reason` gives the cause, then the remedy. */
export function unreadable(path: string, reason: string): InputError {
  return new InputError(`Cannot read ${path}: ${reason}`);
}

/** Describes the file or folder at `path`, following links, or says why it cannot. */
export async function statInput(path: string): Promise<Deno.FileInfo> {
  try {
    return await Deno.stat(path);
  } catch (error) {
    const target = await Deno.readLink(path).catch(() => null);
    if (target === null) throw explainFailure(path, error);
    throw unreadable(
      path,
      target.includes("annex/objects")
        ? "it is a git-annex link whose content is absent. Fetch it with `datalad get` or " +
          "`git annex get`."
        : `it is a broken link to ${target}. Restore that file or correct the link.`,
    );
  }
}

/** Puts a failure to open or read a user's file into words. */
export function explainFailure(path: string, error: unknown): InputError {
  if (error instanceof InputError) return error;
  if (error instanceof Deno.errors.NotFound) {
    return unreadable(path, "there is no such file. Check the path.");
  }
  if (error instanceof Deno.errors.PermissionDenied) {
    return unreadable(path, "permission is denied. Ask its owner for read access.");
  }
  return unreadable(path, `${error instanceof Error ? error.message : error}.`);
}

/** If `start` begins a placeholder left by version control, says so and how to get the content. */
export function explainPointer(start: Uint8Array): string | null {
  const text = latin1(start.subarray(0, 200));
  if (text.startsWith("version https://git-lfs")) {
    return "it is a Git LFS pointer, not the file itself. Fetch it with `git lfs pull`.";
  }
  if (/^[./]*(git\/)?annex\/objects\//.test(text)) {
    return "it is a git-annex pointer, not the file itself. Fetch it with `datalad get` or " +
      "`git annex get`.";
  }
  return null;
}

/** A few bytes as text, a character for each. */
export function latin1(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes);
}
