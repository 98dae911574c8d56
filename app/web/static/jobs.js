// Starts and cancels jobs from any page, and keeps a page fresh for as long as it shows one running.

import { address, ask, call, curator, json, refresh } from "./common.js";

const POLL_MS = 1000;

export async function startJob(request) {
  const signed = ["quarantine", "restore"].includes(request.kind) ? { ...request, by: curator() } : request;
  location.assign(address("/job", { id: (await json("POST", "/v1/jobs", signed)).id }));
}

document.addEventListener("click", async (event) => {
  const button = event.target.closest("[data-job], [data-cancel]");
  if (!button) return;
  const { job, question, consequence, cancel } = button.dataset;
  if (cancel) await call("DELETE", `/v1/jobs/${cancel}`).then(refresh);
  else if (!question || (await ask(question, consequence, button.textContent))) await startJob(JSON.parse(job));
});

async function poll() {
  if (!document.querySelector("[data-running]")) return;
  await refresh().finally(() => setTimeout(poll, POLL_MS));
}
setTimeout(poll, POLL_MS);
