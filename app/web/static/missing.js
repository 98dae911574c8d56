// Has the archive forget the files that are gone.

import { ask, json, listen, refresh, say } from "./common.js";

listen({
  async forget() {
    const consequence = "Their fingerprints, metadata and links are removed from the archive for good. No file is touched.";
    if (!(await ask("Forget the files that are gone?", consequence, "Forget them"))) return;
    const removed = await json("DELETE", "/v1/missing");
    await refresh();
    say(`Recordings forgotten: ${removed.length.toLocaleString("en")}.`);
  },
});
