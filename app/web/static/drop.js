// Identifies, inspects or verifies dropped files, and draws the result.

import { clock, element, json, listen } from "./common.js";
import { drawWave } from "./wave.js";

const [a, b, result] = ["a", "b", "result"].map((id) => document.getElementById(id));
const span = (start, end) => `${clock(start)}–${clock(end)}`;
const words = (kind) => kind.replaceAll("_", " ");
let turn = 0;

function send(path, inputs) {
  const form = new FormData();
  for (const [name, input] of Object.entries(inputs)) form.append(name, input.files[0]);
  return json("POST", path, form);
}

// `describe` turns the answer into a headline, marks on the first file, and a table.
async function run(path, inputs, describe) {
  const missing = Object.values(inputs).find((input) => !input.files.length);
  if (missing) {
    missing.focus();
    throw new Error(missing === a ? "Choose a file first." : "Choose the copy too.");
  }
  const own = ++turn;
  result.hidden = false;
  result.replaceChildren("Working…");
  try {
    const answer = await send(path, inputs);
    const outline = await send("/drop/outline", { file: a });
    if (own !== turn) return;
    const { headline, facts = "", caption = "", marks, columns, rows } = describe(answer);
    const picture = element("div", { className: "wave tall" });
    const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
    result.replaceChildren(element("h2", {}, headline), element("p", { className: "quiet" }, facts), picture,
      element("p", { className: "quiet small" }, caption),
      ...answer.warnings.map((warning) => element("p", { className: "warning" }, warning)),
      rows.length ? element("table", {}, line("th", columns), ...rows.map((row) => line("td", row))) : "");
    const wave = await drawWave(picture, outline.peaks, outline.step * outline.peaks.length, { height: 150 });
    marks.forEach(wave.mark);
  } catch (error) {
    if (own === turn) result.replaceChildren(element("p", { className: "warning" }, error.message));
  }
}

const problemsOf = ({ problems }, duration) => ({
  // A problem of the whole file would only hide the others.
  marks: problems.filter(({ start, end }) => end - start < 0.9 * duration)
    .map(({ start, end, kind }) => ({ start, end, colour: "defect", title: words(kind) })),
  columns: ["Problem", "Where", "What"],
  rows: problems.map((each) => [words(each.kind), span(each.start, each.end), each.detail]),
});

const actions = {
  identify: () => run("/v1/query", { file: a }, ({ query, status, matches }) => ({
    headline: `${query}: ${{ match: "found in the archive", no_match: "not in the archive" }[status] ?? "too short or too quiet to tell"}`,
    marks: matches
      .filter((each, at) => !matches.slice(0, at).some((better) => Math.abs(better.query_start - each.query_start) < 3))
      .map((each) => ({ start: each.query_start, end: each.query_end, colour: "shared", label: each.metadata.title ?? each.recording_id })),
    columns: ["Recording", "Title", "In your file", "In the recording", "Tempo", "Pitch", "Confidence"],
    rows: matches.map((each) => [
      each.recording_id, each.metadata.title ?? "", span(each.query_start, each.query_end),
      span(each.recording_start, each.recording_end), each.tempo.toFixed(3), each.pitch.toFixed(3), each.confidence.toFixed(2),
    ]),
  })),
  inspect: () => run("/v1/inspect", { file: a }, (found) => ({
    headline: `${found.file}: ${found.problems.length ? `${found.verdict}, with these findings` : "no problems found"}`,
    facts: [[found.loudness.integrated_lufs, "LUFS"], [found.loudness.true_peak_dbtp, "dBTP"], [found.snr_db, "dB signal to noise"]]
      .filter(([value]) => value !== null).map(([value, unit]) => `${value.toFixed(1)} ${unit}`).join(" · "),
    ...problemsOf(found, found.duration),
  })),
  verify: () => run("/v1/verify", { a, b }, (found) => ({
    headline: `${found.copy_path} ${found.verdict === "pass" ? "is" : "is not"} a good copy of ${found.original_path}`,
    facts: found.identical ? "They hold the very same samples." : "",
    caption: `The drawing is of ${found.original_path}${found.problems.length ? ", with the places where the copy goes wrong" : ""}.`,
    ...problemsOf(found, found.original_properties?.duration),
  })),
};
listen(actions);

// A file dropped beside the boxes counts too: the browser would leave the page to play it.
addEventListener("dragover", (event) => {
  event.preventDefault();
  for (const zone of document.querySelectorAll(".zone")) zone.classList.toggle("over", zone.contains(event.target));
});
addEventListener("drop", (event) => {
  event.preventDefault();
  document.querySelector(".over")?.classList.remove("over");
  const inputs = b.parentElement.contains(event.target) ? [b] : [a, b];
  const files = [...event.dataTransfer.files].slice(0, inputs.length);
  files.forEach((file, at) => {
    const one = new DataTransfer();
    one.items.add(file);
    inputs[at].files = one.files;
  });
  if (files.length === 2 || (files.length && inputs[0] === b && a.files.length)) actions.verify();
  else if (files.length && inputs[0] === a) actions.identify();
});
