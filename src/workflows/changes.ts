/** Says how what is asked for differs from what a folder was started with. */
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { changedInputs, openScans } from "../prepare/import/stage.ts";
import { FILES, type RunRecord } from "../run/record.ts";
import { changedSettings } from "../run/settings.ts";
import { changedOrigin, withStoredCoding } from "../study/stored.ts";

/** A sentence for each difference in the settings or the inputs. The folder's scans are imported. */
export async function changesSince(
  folder: string,
  record: RunRecord,
  wanted: RunRecord,
): Promise<string[]> {
  const store = await openScans(join(folder, FILES.scans));
  const differs = (part: "profile" | "points"): boolean =>
    !isDeepStrictEqual(record.study[part], wanted.study[part]);
  return [
    ...changedSettings(record.settings, wanted.settings, [...record.named, ...wanted.named]),
    ...(differs("profile") ? ["The columns of --profile differ from those imported."] : []),
    ...(differs("points") ? ["The coordinates of --points differ from those imported."] : []),
    ...changedOrigin(wanted.study, record.study),
    ...await changedInputs(store, withStoredCoding(wanted.study, record.study), wanted.import),
  ];
}
