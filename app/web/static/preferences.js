// Saves the rules for the best copy and the protected folders.

import { address, ask, call, curator, json, linesOf, onSubmit, pageData, refresh, say } from "./common.js";
import "./folders.js";

let shown = pageData();

onSubmit("preferences", async (fields) => {
  const rules = Object.fromEntries([...fields].map(([name, text]) => [name, linesOf(text)]));
  // A folder that someone else has protected since this page was loaded stays protected.
  const meanwhile = (await json("GET", "/v1/preferences")).protected.filter((each) => !shown.includes(each));
  const ended = shown.filter((each) => !rules.protected.includes(each));
  if (ended.length && !(await ask("End the protection?", `Copies in ${ended.join(", ")} can then become spare.`, "End it"))) return;
  const answer = await call("PUT", address("/v1/preferences", { by: curator() }), { ...rules, protected: [...rules.protected, ...meanwhile] });
  shown = (await answer.json()).protected;
  document.querySelector("[name=protected]").value = shown.join("\n");
  await refresh();
  say("Saved.");
});
