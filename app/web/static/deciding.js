// Stores a curator's decisions in the order they were made, and can take each back.

import { address, call, curator, pageData, refresh, say } from "./common.js";

const { members } = pageData();
let pending = Promise.resolve();

function inTurn(step) {
  const done = pending.catch(() => {}).then(step);
  pending = done;
  return done;
}

// Fails once if the last decision was not stored, so that nobody moves on unaware.
export function saved() {
  const last = pending;
  pending = pending.catch(() => {});
  return last;
}

function current() {
  const { verdict, keep, note } = JSON.parse(document.getElementById("verdicts").dataset.decision);
  return { verdict: verdict ?? "undecided", keep: members.includes(keep) ? keep : "", note: note ?? "" };
}

// The list outlives the page, so that a decision can be undone after going on to the next.
const history = () => JSON.parse(sessionStorage.getItem("undo") ?? "[]");
const remember = (steps) => sessionStorage.setItem("undo", JSON.stringify(steps.slice(-100)));

const post = (path, body) => call("POST", `/v1/decisions${path}`, { ...body, by: curator() });

async function store(path, body, undoing, message) {
  await post(path, body);
  remember([...history(), { page: location.href, ...undoing }]);
  await refresh();
  say(message());
}

function outcome() {
  const { verdict, keep } = current();
  return {
    confirmed: keep ? `Confirmed. ${keep} is kept.` : "Confirmed.",
    not_duplicate: "Marked as different recordings.",
    intentional: "Marked as intentional.",
    undecided: "This case is undecided again.",
  }[verdict];
}

const decide = (changesTo, message = outcome) => inTurn(() => {
  const before = current();
  const changes = changesTo(before);
  if (changes) return store("", { members, ...changes }, { path: "", body: { members, ...before } }, message);
});

// Keeping a copy confirms the case, so the C that many type after a K must not take that back.
let isJustKept = false;

export const toggleVerdict = (verdict) => decide((before) => {
  const wasJustKept = isJustKept;
  isJustKept = false;
  if (before.verdict !== verdict) {
    // The keeper is the one that the page shows as best, whatever a later ranking may say.
    return { verdict, keep: verdict === "confirmed" ? document.getElementById("verdicts").dataset.best : "" };
  }
  return wasJustKept ? null : { verdict: "undecided", keep: "" };
});

export const toggleKeep = (id) => decide((before) => {
  isJustKept = before.verdict !== "confirmed" || before.keep !== id;
  return isJustKept ? { verdict: "confirmed", keep: id } : { verdict: "undecided", keep: "" };
});

export const saveNote = (note) => decide(() => ({ note }), () => "The note is saved.");

// The group has other members afterwards, so its page is loaded anew.
async function regroup(path, undoingPath, id) {
  await post(path, { recording_id: id });
  remember([...history(), { page: location.href, path: undoingPath, body: { recording_id: id } }]);
  const next = new URL(location);
  next.searchParams.set("id", members.find((member) => member !== id));
  // Without the one that joined them, the others may be no group any more.
  location.assign((await fetch(next)).ok ? next : address("/recording", { id }));
}
export const takeOut = ({ id }) => inTurn(() => regroup("/take-out", "/put-back", id));
export const putBack = ({ id }) => inTurn(() => regroup("/put-back", "/take-out", id));

export const undo = () => inTurn(async () => {
  const steps = history();
  const last = steps.pop();
  if (!last) return say("There is nothing to undo.");
  await post(last.path, last.body);
  remember(steps);
  isJustKept = false;
  if (last.page !== location.href || last.path) return location.assign(last.page);
  await refresh();
  document.getElementById("note").value = last.body.note;
  say("Undone.");
});
