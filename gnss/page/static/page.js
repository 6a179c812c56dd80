// Sends the form, waits for the study, and shows what the server made of it.

import { drawCharts, replaceResult } from "./charts.js";

const byId = (id) => document.getElementById(id);
const [form, result, mask, slider] = ["settings", "result", "mask", "mask-slider"].map(byId);
const view = location.pathname;
const STATES = {
  starting: "Starting; the first start compiles for some 30 seconds.",
  waiting: "Waiting for a free worker.",
  running: "Working.",
};
let turn = 0; // a reply to an earlier turn is dropped
let running, shown; // the addresses of the jobs

const query = () => new URLSearchParams([...new FormData(form)].filter(([, text]) => text)).toString();
const forget = (job) => job && fetch(job, { method: "DELETE", keepalive: true }).catch(() => {});

async function ask(address, options) {
  try {
    return await (await fetch(address, options)).json();
  } catch {
    return { error: "The server gave no answer. Is gnss serve still running?" };
  }
}

function later(action, delay) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, delay);
  };
}

// A result never stands as if it were the answer to other settings.
function stop(status) {
  turn += 1;
  forget(running);
  running = undefined;
  byId("work").hidden = true;
  result.dataset.state = "stale";
  byId("status").textContent = status + (shown ? " The result below is for earlier settings." : "");
}

function refuse({ error, field }) {
  const place = form.querySelector("#site:enabled, #grid:enabled, #route:enabled");
  const keys = field === "place" ? [place.id] : [field, field?.split(".")[0]];
  if (field === "orbits" && byId("compare")) keys.unshift("compare");
  const key = keys.find((key) => byId(`error-${key}`));
  const message = byId(key ? `error-${key}` : "error");
  message.textContent = error[0].toUpperCase() + error.slice(1);
  byId(key)?.setAttribute("aria-invalid", "true");
  message.closest("details")?.setAttribute("open", "");
  message.scrollIntoView({ block: "nearest" });
}

async function run() {
  stop("");
  const [own, body] = [turn, query()];
  history.replaceState(null, "", `?${body}`);
  sessionStorage.setItem(view, body);
  document.querySelectorAll(".error[id]").forEach((message) => (message.textContent = ""));
  document.querySelectorAll("[aria-invalid]").forEach((input) => input.removeAttribute("aria-invalid"));
  const progress = document.querySelector("progress");
  progress.removeAttribute("value");
  byId("work").hidden = false;
  byId("status").textContent = STATES.running;

  let reply = await ask(`${view}/jobs`, { method: "POST", body: new URLSearchParams(body) });
  if (own !== turn) return forget(reply.job);
  if (reply.services) byId("model").innerHTML = reply.services;
  running = reply.job;
  while (!reply.error && !reply.html) {
    reply = await ask(running);
    if (own !== turn) return;
    if (reply.share) progress.value = reply.share;
    byId("status").textContent = reply.share ? `${Math.floor(100 * reply.share)}%` : STATES[reply.state] ?? "";
  }
  if (reply.error) {
    stop("A setting needs attention.");
    return refuse(reply);
  }
  forget(shown);
  [shown, running] = [running, undefined];
  replaceResult(result, reply.html);
  await drawCharts(result, reply.figures);
  if (own !== turn) return;
  byId("work").hidden = true;
  byId("status").textContent = "Done.";
  result.dataset.state = "done";
}

async function upload(input) {
  const [field, most] = [input.dataset.key, Number(document.body.dataset.mostBytes)];
  let address = `${view}?${query()}`;
  stop("Uploading.");
  for (const file of input.files) {
    const own = new URLSearchParams({ upload_to: field, upload_as: file.name });
    const target = field === "study" ? `${view}/study` : `${view}/uploads?${address.split("?")[1]}&${own}`;
    const reply =
      file.size > most
        ? { error: `${file.name} holds more than the limit of ${most / 1e6} MB; cut it to the part needed` }
        : await ask(target, { method: "POST", body: file });
    if (reply.error) {
      input.value = "";
      stop("The file was not taken.");
      return refuse({ ...reply, field });
    }
    address = reply.address;
  }
  sessionStorage.setItem("focus", input.id);
  location.assign(address);
}

function showPlace() {
  const place = document.querySelector("#places :checked")?.value;
  for (const field of form.querySelectorAll("[data-place]:not([data-place=''])")) {
    field.hidden = field.dataset.place !== place;
    field.querySelectorAll("input, select, textarea").forEach((input) => (input.disabled = field.hidden));
  }
}

async function suggest() {
  const text = byId("site").value;
  const reply = text.length > 1 && !text.includes(",") ? await ask(`/sites?q=${encodeURIComponent(text)}`) : {};
  if (text === byId("site").value && result.dataset.state !== "done") byId("suggestions").innerHTML = reply.html ?? "";
}

const [runLater, suggestSoon] = [later(run, 80), later(suggest, 150)];

function runSoon() {
  stop("");
  runLater();
}

document.addEventListener("input", ({ target }) => {
  if (target === slider) {
    mask.value = slider.value;
    if (result.dataset.state === "done") run(); // the first step of a drag need not wait for a second
    else runSoon();
  } else if (target.form === form && target.type !== "file") {
    stop("Press Enter to run.");
    if (target.id === "site") suggestSoon();
    if (target.id === "grid") byId("regions").value = "";
    if (target === mask) slider.value = parseFloat(mask.value || mask.placeholder);
  }
});
document.addEventListener("change", ({ target }) => {
  if (target.type === "file") return upload(target);
  if (target === slider) return;
  if (target.name === "place") showPlace();
  else if (target.form !== form || (target.id === "site" && byId("suggestions").childElementCount)) return;
  if (target.id === "regions" && target.value) {
    [byId("grid").value, byId("step").value] = [target.value, target.selectedOptions[0].dataset.step];
  }
  runSoon();
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (byId("suggestions")?.querySelector(`[value="${CSS.escape(byId("site").value.toUpperCase())}"]`)) {
    byId("suggestions").replaceChildren();
  }
  runSoon();
});
byId("suggestions")?.addEventListener("click", ({ target }) => {
  if (!target.closest("button")) return;
  byId("site").value = target.closest("button").value;
  byId("site").focus();
  byId("suggestions").replaceChildren();
  runSoon();
});
byId("cancel").addEventListener("click", () => stop("Cancelled."));
addEventListener("pagehide", () => [running, shown].forEach(forget));
addEventListener("pageshow", ({ persisted }) => persisted && run());

for (const link of document.querySelectorAll("nav a")) link.search = sessionStorage.getItem(link.pathname) ?? "";
const uploaded = byId(sessionStorage.getItem("focus"));
sessionStorage.removeItem("focus");
uploaded?.closest("details")?.setAttribute("open", "");
uploaded?.focus();
slider.value = parseFloat(mask.value || mask.placeholder);
showPlace();
run();
