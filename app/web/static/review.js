// Gives all the cases of a filtered queue one verdict.

import { ask, curator, json, listen, say } from "./common.js";

const WORDS = {
  confirmed: ["Confirm", "Each group keeps its best copy, and its proven copies may then go into quarantine. No file is moved yet."],
  intentional: ["Mark as intentional", "All their copies are kept, and reports leave them out."],
  not_duplicate: ["Mark as not duplicates", "They then count as different recordings, and reports leave them out."],
  undecided: ["Take back the verdicts on", "They then await review again. Files in quarantine stay there."],
};

listen({
  async decide({ verdict }) {
    const filters = JSON.parse(document.getElementById("bulk").dataset.filters);
    const [verb, consequence] = WORDS[verdict];
    const count = `${filters.expected_cases.toLocaleString("en")} case${filters.expected_cases === 1 ? "" : "s"}`;
    if (!(await ask(`${verb} ${count}?`, consequence, `${verb} ${count}`))) return;
    say("Deciding…", 600);
    const { cases, decided } = await json("POST", "/v1/decisions/bulk", { ...filters, verdict, by: curator() });
    const rest = decided < cases ? ` The other ${cases - decided} have a decision on only some members: open them one by one.` : "";
    sessionStorage.setItem("message", `Decided: ${decided.toLocaleString("en")}.${rest}`);
    location.reload();
  },
});

if (sessionStorage.getItem("message")) say(sessionStorage.getItem("message"), 10);
sessionStorage.removeItem("message");
