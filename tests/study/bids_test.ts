import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { readBidsSubject } from "../../src/study/bids.ts";
import { bidsChoice } from "../../src/study/bids_names.ts";
import { requireColumn } from "../../src/formats/table/column.ts";
import { ROOT, scratch } from "../batch/helpers.ts";

/** A dataset of these tables and empty images. Choosing images does not open them. */
async function dataset(images: string[], tables: Record<string, string> = {}) {
  const folder = await scratch();
  for (const [name, text] of [...images.map((name) => [name, ""]), ...Object.entries(tables)]) {
    await Deno.mkdir(dirname(join(folder.path, name)), { recursive: true });
    await Deno.writeTextFile(join(folder.path, name), text);
  }
  return folder;
}

async function read(root: string, choice = {}, more = {}, subject = "sub-01") {
  const warnings: string[] = [];
  const options = { ...bidsChoice(choice), needsTime: true, ...more };
  const found = await readBidsSubject(root, subject, options, (text) => warnings.push(text));
  return { ...found, warnings, column: (name: string) => requireColumn(found.table, name).cells };
}

const image = (session: number, rest = "FLAIR") =>
  `sub-01/ses-${session}/anat/sub-01_ses-${session}_${rest}.nii.gz`;
const both = (rest?: string) => [image(1, rest), image(2, rest)];
const SESSIONS = "sub-01/sub-01_sessions.tsv";
const DATED = {
  [SESSIONS]: "session_id\tacq_time\tedss\nses-1\t2021-03-01\t2\nses-2\t2019-03-01\t3\n",
};

Deno.test("visits are ordered by date, and keep their sessions' columns", async () => {
  await using root = await dataset([...both(), image(3, "T1w")], DATED);
  const { column, warnings, mask } = await read(root.path);
  assert.deepEqual(column("path"), [image(2), image(1)]);
  assert.deepEqual(column("edss"), ["3", "2"]);
  assert.equal(mask, undefined);
  assert.match(warnings.join(), /ses-3 has no FLAIR image/);
});

Deno.test("scans.tsv dates what sessions.tsv does not, by the image's own row", async () => {
  await using root = await dataset(both(), {
    [SESSIONS]: "session_id\tacq_time\nses-1\t2020-01-01\nses-2\tn/a\n",
    "sub-01/ses-2/sub-01_ses-2_scans.tsv": "\ufefffilename\tacq_time\r\n" +
      "anat/sub-01_ses-2_T1w.nii.gz\t2022-01-01\r\nanat/sub-01_ses-2_FLAIR.nii.gz\t2022-02-02\r\n",
  });
  assert.deepEqual((await read(root.path)).column("date"), ["2020-01-01", "2022-02-02"]);
});

Deno.test("a missing or impossible date is named", async () => {
  const sessions = (date: string) => ({
    [SESSIONS]: `session_id\tacq_time\nses-1\t2020-01-01\nses-2\t${date}\n`,
  });
  await using missing = await dataset(both(), sessions("n/a"));
  await assert.rejects(read(missing.path), /no date for sub-01\/ses-2/);
  assert.equal((await read(missing.path, {}, { needsTime: false })).table.rows.length, 2);
  await using impossible = await dataset(both(), sessions("2021-02-31"));
  await assert.rejects(read(impossible.path), /sessions\.tsv: on line 3.*2021-02-31/);
});

Deno.test("of several runs the last is taken and stated, unless one is chosen", async () => {
  await using root = await dataset(
    [image(1), image(2, "run-1_FLAIR"), image(2, "run-02_FLAIR")],
    DATED,
  );
  const last = await read(root.path);
  assert.equal(last.column("path")[0], image(2, "run-02_FLAIR"));
  assert.match(last.warnings.join(), /2 runs.*run-02/);
  const first = await read(root.path, { select: ["run-01"] });
  assert.deepEqual(first.column("path"), [image(2, "run-1_FLAIR"), image(1)]);
  assert.deepEqual(first.warnings, []);
});

Deno.test("a derivative has its mask in the chosen space, and its dates from the raw data", async () => {
  const names = ["desc-preproc_FLAIR", "desc-brain_mask"].flatMap((
    rest,
  ) => [rest, `space-MNI_${rest}`]);
  await using raw = await dataset(
    names.flatMap(both).map((name) => `derivatives/reg/${name}`),
    DATED,
  );
  const root = join(raw.path, "derivatives/reg");
  await assert.rejects(read(root), /Choose with --space none or --space MNI/);
  const standard = await read(root, { space: "MNI" });
  assert.deepEqual(standard.column("date"), ["2019-03-01", "2021-03-01"]);
  assert.equal(standard.mask, join(root, image(2, "space-MNI_desc-brain_mask")));
  assert.equal((await read(root, { space: "none" })).mask, join(root, image(2, "desc-brain_mask")));

  await using apart = await dataset(both());
  assert.equal((await read(apart.path, {}, { raw: raw.path })).column("date").length, 2);
});

Deno.test("what cannot be chosen safely is refused", async () => {
  const cases: [string[], RegExp][] = [
    [[image(1, "space-A_FLAIR"), image(2, "space-B_FLAIR")], /--space A or --space B/],
    [[...both("acq-a_FLAIR"), image(1, "acq-b_FLAIR")], /--select acq-a or --select acq-b/],
    [[...both(), image(1).replace(".gz", "")], /same run/],
    [both("T1w"), /no FLAIR image. It has T1w/],
    [[image(1)], /only one visit/],
    [["sub-01/anat/sub-01_FLAIR.nii"], /only one visit/],
  ];
  for (const [images, message] of cases) {
    await using root = await dataset(images, DATED);
    await assert.rejects(read(root.path), { name: "InputError", message });
  }
});

const PUBLIC = join(ROOT, "../shared/formats/bids");

Deno.test("a public dataset with dates in the 1800s", { ignore: !existsSync(PUBLIC) }, async () => {
  const tree = await Deno.readTextFile(join(PUBLIC, "synthetic.tree.txt"));
  await using top = await dataset(
    tree.split("\n").filter((name) => /^synthetic\/sub-01.*nii/.test(name)),
  );
  const raw = join(PUBLIC, "synthetic");
  const { column } = await read(join(top.path, "synthetic"), { suffix: "T1w" }, { raw });
  assert.deepEqual(column("session_id"), ["ses-02", "ses-01"]);
  assert.deepEqual(column("date"), ["1802-06-04T22:54:25", "1880-01-10T05:17:54"]);
});

Deno.test("dates are found wherever BIDS datasets keep them", async () => {
  const dates = ["2019-03-01", "2021-03-01"];
  const each = (write) => dates.map((date, i) => write(`ses-${i + 1}`, date, i + 1));
  const table = (header, write) => [header, ...each(write)].join("\n");
  const sessions = table("session_id\tacq_time", (session, date) => `${session}\t${date}`);
  const described = (fields) => ({
    "derivatives/a/dataset_description.json": JSON.stringify(fields),
  });
  const layouts = [
    {
      "derivatives/a/sub-01/sub-01_scans.tsv": table(
        "filename\tacq_time",
        (_, date, visit) => `${image(visit).replace("sub-01/", "")}\t${date}`,
      ),
    },
    {
      "sessions.tsv": table(
        "participant_id\tsession_id\tacq_time",
        (session, date) => `sub-02\t${session}\t2000-01-01\nsub-01\t${session}\t${date}`,
      ),
    },
    { [`rawdata/${SESSIONS}`]: sessions },
    {
      [`far/${SESSIONS}`]: sessions,
      ...described({ DatasetLinks: { x: "doi:1", raw: "../../far" } }),
    },
    Object.fromEntries(each((_, date, visit) => [
      `derivatives/a/${image(visit).replace("nii.gz", "json")}`,
      JSON.stringify({ AcquisitionDateTime: date }),
    ])),
  ];
  for (const tables of layouts) {
    await using top = await dataset(both().map((name) => `derivatives/a/${name}`), tables);
    assert.deepEqual((await read(join(top.path, "derivatives/a"))).column("date"), dates);
  }
  await using labelled = await dataset([image(20210301), image(20190301)]);
  assert.deepEqual((await read(labelled.path)).column("date"), ["20190301", "20210301"]);
  await using unfetched = await dataset(both());
  await Deno.symlink("../.git/annex/objects/x.tsv", join(unfetched.path, SESSIONS));
  await assert.rejects(read(unfetched.path), /sub-01_sessions\.tsv.*datalad get/);
});

Deno.test("visits of different kinds are never mixed silently", async () => {
  const outcome = async (first, second) => {
    await using root = await dataset(
      [image(1, `${first}FLAIR`), image(2, `${second}FLAIR`)],
      DATED,
    );
    return await read(root.path).then(({ warnings }) => warnings.join(), String);
  };
  assert.match(await outcome("", "ce-gad_"), /InputError.*"ce".*--select ce-none/);
  assert.match(await outcome("part-mag_", "part-phase_"), /InputError.*"part"/);
  assert.match(await outcome("echo-1_", "echo-2_"), /InputError.*"echo"/);
  assert.match(await outcome("acq-2d_", "acq-3d_"), /^The visits.*"acq" \(2d, 3d\)/);
  assert.match(await outcome("", "rec-norm_"), /^The visits.*"rec"/);
  assert.equal(await outcome("part-mag_", "run-1_"), "");
});

Deno.test("contrasts are suffixes, which a visit may lack", async () => {
  const t1 = [...both("T1w"), ...both("ce-gad_T1w")];
  await using root = await dataset([...both("acq-3d_FLAIR"), image(1, "T2w"), ...t1], DATED);
  const contrasts = ["T2", "T1w", "ce-gad_T1"];
  const { column } = await read(root.path, { select: ["acq-3d"] }, { contrasts });
  assert.deepEqual(column("T2"), ["", image(1, "T2w")]);
  assert.deepEqual(column("T1w"), both("T1w").reverse());
  assert.deepEqual(column("ce-gad_T1"), both("ce-gad_T1w").reverse());
  await assert.rejects(read(root.path, {}, { contrasts: ["flair"] }), /scans themselves/);
});
