// Brings the page up to date with the lane, without touching what is being typed.

const PAUSE_MS = 250;
const RETRY_MS = 1000;
const TIMEOUT_MS = 30_000; // a request lost on a wireless link must not freeze the page for good
const LONGEST_TOUCH_MS = 1000;

// While a form is on its way, its answer says where to go next.
export const page = { sending: false, leaving: false, fetchedAt: performance.now() };

let running = false;
let wanted = false;
let touchEndsAt = 0;
const drawn = new Map();

addEventListener("pointerdown", () => (touchEndsAt = performance.now() + LONGEST_TOUCH_MS));
addEventListener("pointerup", () => (touchEndsAt = performance.now() + 50));
addEventListener("pageshow", (event) => event.persisted && location.reload());

export const parse = (html) => new DOMParser().parseFromString(html, "text/html");
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export function go(url) {
  page.leaving = true;
  // Going to the address that is shown, but for its #fragment, would load nothing.
  const target = new URL(url, location.href);
  const here = target.pathname === location.pathname && target.search === location.search;
  if (here) location.reload();
  else location.assign(target);
}

// Form tokens change with every fetch, and are no reason to draw a region again.
const markup = (region) => region.outerHTML.replace(/name="csrf_token" value="[^"]*"/g, "");
for (const region of document.querySelectorAll("[data-live]")) drawn.set(region.id, markup(region));

function swapRegions(fresh) {
  for (const region of document.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(region.id);
    if (!next || markup(next) === drawn.get(region.id)) continue;
    drawn.set(region.id, markup(next));
    region.replaceWith(next);
  }
}

async function fetchAgain() {
  const headers = { "X-Requested-With": "refresh" };
  const response = await fetch(location.href, { headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
  const fresh = parse(await response.text());
  page.fetchedAt = performance.now();
  // A button that is swapped under a finger loses its tap.
  while (performance.now() < touchEndsAt) await pause(50);
  if (response.status === 503) throw new Error("no controller");
  if (page.sending || page.leaving) wanted = !page.leaving;
  else if (response.redirected) go(response.url);
  else if (fresh.body.dataset.screen !== document.body.dataset.screen) go(location.href);
  else {
    const token = fresh.querySelector("meta[name=csrf-token]").content;
    document.querySelector("meta[name=csrf-token]").content = token;
    document.body.dataset.key = fresh.body.dataset.key;
    swapRegions(fresh);
    for (const input of document.querySelectorAll("[name=csrf_token]")) input.value = token;
    document.dispatchEvent(new CustomEvent("lane:drawn"));
  }
}

export async function refresh() {
  wanted = true;
  if (running) return;
  running = true;
  while (wanted && !page.leaving) {
    wanted = false;
    try {
      await fetchAgain();
      await pause(PAUSE_MS);
    } catch {
      wanted = true;
      await pause(RETRY_MS);
    }
  }
  running = false;
}
