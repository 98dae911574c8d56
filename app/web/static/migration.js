// Starts the check of a folder of copies.

import { onSubmit } from "./common.js";
import { lookInto } from "./folders.js";
import { startJob } from "./jobs.js";

onSubmit("migration", async (fields) => {
  const pair = await Promise.all(["originals", "copies"].map(async (name) => (await lookInto(fields.get(name))).path));
  if (pair[0] === pair[1]) throw new Error("The originals and the copies must be in two different folders.");
  await startJob({ kind: "verify", pairs: [pair], independent_decoder: fields.has("independent") });
});
