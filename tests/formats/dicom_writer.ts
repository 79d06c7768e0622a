/** Writes small DICOM series of an invented person, from the standard. */
import { Buffer } from "node:buffer";
import { deflateRawSync } from "node:zlib";
import { packed } from "./helpers.ts";

const MR_IMAGE = "1.2.840.10008.5.1.4.1.1.4";
const EXPLICIT = "1.2.840.10008.1.2.1";

/** What must reach no output: names, the birth date, identifiers, free text and the UIDs' root. */
export const IDENTIFYING = /Quixby|Zephyrine|1961.?07.?23|MRN77413|ACC90210|2\.25\.8675309/;

/** Elements by their tags, each `[VR, value]`, in explicit little endian. */
function encode(elements) {
  const present = Object.entries(elements).filter(([, element]) => element).sort();
  return Buffer.concat(present.flatMap(([tag, [vr, value]]) => {
    let bytes = vr === "SQ"
      ? Buffer.concat(
        value.map(encode).flatMap((item) => [packed([0xe000fffe, item.length], "uint32"), item]),
      )
      : vr === "US" || vr === "UL"
      ? packed([value].flat(), vr === "US" ? "uint16" : "uint32")
      : Buffer.from(Buffer.isBuffer(value) ? value : [value].flat().join("\\"));
    if (bytes.length % 2) bytes = Buffer.concat([bytes, Buffer.from(vr === "UI" ? "\0" : " ")]);
    const long = ["OB", "OW", "SQ"].includes(vr);
    return [
      packed(tag.split(",").map((part) => parseInt(part, 16)), "uint16"),
      Buffer.from(long ? `${vr}\0\0` : vr),
      packed([bytes.length], long ? "uint32" : "uint16"),
      bytes,
    ];
  }));
}

/** A file with these elements. */
export function dicomFile(elements, deflated = false) {
  const meta = encode({
    "0002,0001": ["OB", Buffer.from([0, 1])],
    "0002,0002": elements["0008,0016"],
    "0002,0003": elements["0008,0018"],
    "0002,0010": ["UI", deflated ? `${EXPLICIT}.99` : EXPLICIT],
  });
  return Buffer.concat([
    Buffer.alloc(128),
    Buffer.from("DICM"),
    encode({ "0002,0000": ["UL", meta.length] }),
    meta,
    deflated ? deflateRawSync(encode(elements)) : encode(elements),
  ]);
}

/**
 * The elements of each axial slice. `at(column, row, slice)` is the stored value, and lies at
 * (−10, −20, 30) + spacing × (column, row, slice) in LPS.
 */
export function slices({
  shape: [columns, rows, count] = [6, 4, 5],
  spacing = [1.5, 2, 3],
  at = (i, j, k) => 1 + i + 10 * j + 100 * k,
  series = 1,
  date = "20200304",
  extra = {},
} = {}) {
  return Array.from({ length: count }, (_, k) => {
    const pixels = Array.from(
      { length: columns * rows },
      (_, p) => at(p % columns, Math.floor(p / columns), k),
    );
    return {
      "0008,0008": ["CS", ["ORIGINAL", "PRIMARY", "M"]],
      "0008,0016": ["UI", MR_IMAGE],
      "0008,0018": ["UI", `2.25.8675309.${series}.${k + 1}`],
      "0008,0020": ["DA", date],
      "0008,0022": ["DA", date],
      "0008,0030": ["TM", "0900"],
      "0008,0032": ["TM", `1519${10 + k % 50}.25`],
      "0008,0050": ["SH", "ACC90210"],
      "0008,0060": ["CS", "MR"],
      "0008,103e": ["LO", "FLAIR of Quixby"],
      "0010,0010": ["PN", "Quixby^Zephyrine"],
      "0010,0020": ["LO", "MRN77413"],
      "0010,0030": ["DA", "19610723"],
      "0018,0050": ["DS", spacing[2]],
      "0018,0080": ["DS", 9000],
      "0018,0081": ["DS", 120],
      "0018,1030": ["LO", "Quixby protocol"],
      "0020,000d": ["UI", "2.25.8675309"],
      "0020,000e": ["UI", `2.25.8675309.${series}`],
      "0020,0011": ["IS", series],
      "0020,0013": ["IS", k + 1],
      "0020,0032": ["DS", [-10, -20, 30 + spacing[2] * k]],
      "0020,0037": ["DS", [1, 0, 0, 0, 1, 0]],
      "0020,4000": ["LT", "Zephyrine moved"],
      "0028,0002": ["US", 1],
      "0028,0004": ["CS", "MONOCHROME2"],
      "0028,0010": ["US", rows],
      "0028,0011": ["US", columns],
      "0028,0030": ["DS", [spacing[1], spacing[0]]],
      "0028,0100": ["US", 16],
      "0028,0101": ["US", 16],
      "0028,0102": ["US", 15],
      "0028,0103": ["US", 0],
      "7fe0,0010": ["OW", packed(pixels, "uint16")],
      ...extra,
    };
  });
}

/** The same slices as the frames of one enhanced MR image. */
export function enhanced(all) {
  const moved = ["0018,0050", "0020,0032", "0020,0037", "0028,0030", "0008,0022", "0008,0032"];
  const only = (from, ...tags) => ["SQ", [Object.fromEntries(tags.map((tag) => [tag, from[tag]]))]];
  return {
    ...all[0],
    ...Object.fromEntries(moved.map((tag) => [tag, null])),
    "0008,0016": ["UI", `${MR_IMAGE}.1`],
    "0008,002a": ["DT", "20200304151910.25+0100"],
    "0028,0008": ["IS", all.length],
    "5200,9230": [
      "SQ",
      all.map((slice, k) => ({
        "0020,9111": ["SQ", [{ "0020,9057": ["UL", k + 1], "0020,9157": ["UL", [1, k + 1]] }]],
        "0020,9113": only(slice, "0020,0032"),
        "0020,9116": only(slice, "0020,0037"),
        "0028,9110": only(slice, "0018,0050", "0028,0030"),
      })),
    ],
    "7fe0,0010": ["OW", Buffer.concat(all.map((slice) => slice["7fe0,0010"][1]))],
  };
}

/** Writes each slice into a folder, named by its UID as archives do, and returns the files. */
export function writeSeries(dir, name, all = slices(), deflated = false) {
  return all.map((own) => dir.write(`${name}/${own["0008,0018"][1]}`, dicomFile(own, deflated)));
}
