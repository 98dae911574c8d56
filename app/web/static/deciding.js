// Stores a curator's decisions in the order they were made, and can take each back.

import { call, pageData, say } from "./common.js";

const { members } = pageData();
const NOTHING = { verdict: "undecided", keep: "", note: "" };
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
  const { verdict, keep, note } = { ...NOTHING, ...JSON.parse(document.getElementById("verdicts").dataset.decision) };
  return { verdict, keep: keep ?? "", note };
}

// The list outlives the page, so that a decision can be undone after going on to the next.
const history = () => JSON.parse(sessionStorage.getItem("undo") ?? "[]");
const remember = (steps) => sessionStorage.setItem("undo", JSON.stringify(steps.slice(-100)));

async function refresh() {
  const page = new DOMParser().parseFromString(await (await call("GET", location.href)).text(), "text/html");
  const focused = document.activeElement.id;
  for (const part of document.querySelectorAll("[data-fresh]")) part.replaceWith(page.getElementById(part.id));
  document.getElementById(focused)?.focus();
}

export const decide = (changesTo) => inTurn(async () => {
  const before = current();
  await call("POST", "/v1/decisions", { members, ...changesTo(before) });
  remember([...history(), { page: location.href, decision: { members, ...before } }]);
  await refresh();
  say("Saved.");
});

export const toggle = (field, value) =>
  decide((before) => ({ [field]: before[field] === value ? NOTHING[field] : value }));

export const undo = () => inTurn(async () => {
  const steps = history();
  const last = steps.pop();
  if (!last) return say("There is nothing to undo.");
  await call("POST", "/v1/decisions", last.decision);
  remember(steps);
  if (last.page !== location.href) return location.assign(last.page);
  await refresh();
  document.getElementById("note").value = last.decision.note;
  say("Undone.");
});
