// What every page needs: calls to the API, messages, dialogs, elements, and keys.

const meta = (name) => document.querySelector(`meta[name="${name}"]`).content;
export const styleNonce = meta("style-nonce");
export const pageData = () => JSON.parse(document.getElementById("data").textContent);

export async function call(method, path, body) {
  const headers = { "X-CSRF-Token": meta("csrf-token") };
  if (body && !(body instanceof FormData)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  const answer = await fetch(path, { method, headers, body }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  if (answer.status === 401) throw new Error("You have been signed out. Load the page again.");
  if (!answer.ok) throw new Error((await answer.json().catch(() => ({}))).detail ?? answer.statusText);
  return answer;
}

export const json = async (...request) => (await call(...request)).json();
export const address = (path, query) => `${path}?${new URLSearchParams(query)}`;

// The name that goes into the history. The browser remembers it.
const nameField = document.getElementById("curator");
if (nameField) nameField.value = localStorage.getItem("curator") ?? "";
nameField?.addEventListener("input", () => localStorage.setItem("curator", nameField.value));
export const curator = () => nameField?.value.trim() ?? "";

// Fetches the page again, and puts in those of its parts that are marked as fresh.
export async function refresh() {
  const page = new DOMParser().parseFromString(await (await call("GET", location.href)).text(), "text/html");
  const focused = document.activeElement.id;
  for (const part of document.querySelectorAll("[data-fresh]")) {
    const fresh = page.getElementById(part.id);
    if (!fresh.isEqualNode(part)) part.replaceWith(fresh);
  }
  if (focused) document.getElementById(focused)?.focus();
}

// Resolves to the value of the button that closed it, or to nothing after Escape.
export function showDialog(title, ...content) {
  const dialog = element("dialog", { ariaLabel: title },
    element("form", { method: "dialog", className: "stack" }, element("h2", {}, title), ...content));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => {
    dialog.remove();
    resolve(dialog.returnValue);
  }));
}

export const dialogButtons = (label, value = "yes") => element("div", { className: "row" },
  element("button", { value: "", autofocus: true }, "Cancel"), element("button", { className: "primary", value }, label));
export const ask = (question, consequence, label) => showDialog(question, element("p", {}, consequence), dialogButtons(label));

// What goes wrong is said inside the form, where it stays.
export function onSubmit(id, act) {
  const form = document.getElementById(id);
  form?.addEventListener("submit", async (event) => {
    event.preventDefault();
    const [alert, button] = [form.querySelector("[role=alert]"), event.submitter ?? {}];
    alert.textContent = "";
    button.disabled = true;
    await act(new FormData(form)).catch((error) => (alert.textContent = error.message));
    button.disabled = false;
  });
}

export const linesOf = (text) => text.split("\n").map((line) => line.trim()).filter(Boolean);

let messageTimer;
export function say(text, seconds = 3) {
  const message = document.getElementById("message");
  message.textContent = text;
  clearTimeout(messageTimer);
  messageTimer = setTimeout(() => (message.textContent = ""), 1000 * seconds);
}
addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  say(event.reason.message, 10);
});

// Strings among the children become text, never markup.
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function clock(seconds) {
  const tenths = Math.round(10 * Math.max(0, seconds));
  const [hours, minutes] = [Math.floor(tenths / 36000), Math.floor(tenths / 600) % 60];
  const rest = ((tenths % 600) / 10).toFixed(1).padStart(4, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

// Along straight lines between pairs of x and y, which stand in order of x.
export function interpolate(points, x) {
  const after = points.findIndex(([at]) => at > x);
  if (after <= 0) return points.at(after)[1];
  const [[x0, y0], [x1, y1]] = points.slice(after - 1);
  return y0 + ((y1 - y0) * (x - x0)) / (x1 - x0);
}

// Buttons name their action in data-action. `keys` maps a key to what it does.
export function listen(actions, keys = {}) {
  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-action]");
    if (!button) return;
    if (event.detail) button.blur(); // after a mouse click, Space is for playing again
    actions[button.dataset.action](button.dataset);
  });
  document.addEventListener("keydown", (event) => {
    const isTyping = event.target.matches("input, select, textarea, dialog *");
    const isPressing = event.key === " " && event.target.matches("button, summary");
    const act = keys[event.key.length === 1 ? event.key.toLowerCase() : event.key];
    if (!act || isTyping || isPressing || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (!event.repeat || event.key.startsWith("Arrow")) act();
  });
}

document.getElementById("sign-out")?.addEventListener("click", async () => {
  await call("POST", "/sign-out");
  location.assign("/sign-in");
});
