// What every page needs: calls to the API, messages, elements, and keys.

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

// Buttons name their action in data-action. `keys` maps a key to what it does.
export function listen(actions, keys = {}) {
  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-action]");
    if (!button) return;
    if (event.detail) button.blur(); // after a mouse click, Space is for playing again
    actions[button.dataset.action](button.dataset);
  });
  document.addEventListener("keydown", (event) => {
    const isTyping = event.target.matches("input, select, textarea");
    const isPressing = event.key === " " && event.target.matches("button");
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
