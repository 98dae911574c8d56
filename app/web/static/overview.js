// Indexes a folder, and attaches a catalogue.

import { element, json, linesOf, onSubmit, refresh } from "./common.js";
import { lookInto } from "./folders.js";
import { startJob } from "./jobs.js";

const ROWS_SHOWN = 20;

async function upload(file) {
  const form = new FormData();
  form.append("file", file);
  return (await json("POST", "/v1/catalogue/uploads", form)).catalogue_upload;
}

onSubmit("index", async (fields) => {
  const catalogue = fields.get("catalogue");
  await startJob({
    kind: "duplicates",
    paths: [(await lookInto(fields.get("folder"))).path],
    exclude: linesOf(fields.get("exclude")),
    collection: fields.get("collection").trim() || null,
    catalogue_upload: catalogue.name ? await upload(catalogue) : null,
  });
});

onSubmit("attach", async (fields) => {
  const result = document.getElementById("attached");
  result.replaceChildren();
  const { matched, rows_without_file, files_without_row, warnings } = await json("POST", "/v1/catalogue", fields);
  const unused = rows_without_file.slice(0, ROWS_SHOWN)
    .map(({ row, file, recording_id, reason }) => `Row ${row} (${file ?? recording_id}): ${reason}.`);
  result.replaceChildren(
    element("p", {}, `Recordings that got a row: ${matched}. Recordings without one: ${files_without_row.length}. Rows not used: ${rows_without_file.length}.`),
    element("ul", { className: "plain small" }, ...[...warnings, ...unused].map((text) => element("li", {}, text))));
  await refresh();
});
