// The controller ends an idle session. This keeps the screen in step with it: touches count as
// activity, and a screen that nobody uses goes back to the log-in.
import { go, page, refresh } from "./refresh.js";

const BUSY_STAGES = ["test", "checking", "reading_obd", "closing"];

const idleMs = 1000 * Number(document.body.dataset.idleS);
let activeAt = performance.now();
let busy = false;

function touched() {
  activeAt = performance.now();
  if (activeAt - page.fetchedAt > idleMs / 3) refresh();
}

async function logOutIfIdle() {
  if (busy) activeAt = performance.now();
  if (performance.now() - activeAt < idleMs || page.leaving) return;
  const token = document.querySelector("meta[name=csrf-token]").content;
  const headers = { "X-CSRFToken": token, "X-Requested-With": "form" };
  const response = await fetch("/logout?idle", { method: "POST", headers }).catch(() => null);
  if (response?.ok) go(response.headers.get("Location"));
}

if (idleMs) {
  addEventListener("pointerdown", touched);
  addEventListener("keydown", touched);
  document.addEventListener("lane:state", ({ detail }) => {
    busy = BUSY_STAGES.includes(detail.stage) || detail.phase !== "at_rest";
  });
  // A tab that is out of sight must not log out the one that is in use.
  document.addEventListener("visibilitychange", touched);
  setInterval(() => document.hidden || logOutIfIdle(), 5000);
}
