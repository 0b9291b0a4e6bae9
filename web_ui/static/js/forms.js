// Sends POST forms without leaving the page, so that a refusal loses nothing that was typed and
// a server that is restarting never strands the kiosk on the browser's error page.
// A form with `data-native` is left to the browser, as a download must be.
import { go, page, parse, refresh } from "./refresh.js";

const TIMEOUT_MS = 60_000;

const refusal = document.getElementById("refusal");

function refuse(form, text, fieldName) {
  refusal.querySelector("span").textContent = text;
  refusal.hidden = false;
  for (const pin of form.querySelectorAll("[type=password]")) pin.value = "";
  const field = [...form.elements].find(({ name }) => name === fieldName);
  if (!field) return;
  field.closest("details")?.setAttribute("open", "");
  field.setAttribute("aria-invalid", "true");
  field.focus();
}

async function follow(form, response) {
  const target = response.headers.get("Location");
  if (target) return go(target);
  if (response.headers.get("Content-Type")?.includes("json")) {
    const { error, field } = await response.json();
    refuse(form, error, field);
  } else if (response.status !== 204) {
    const fresh = parse(await response.text());
    for (const part of ["h1", "main", ".actions"]) {
      document.querySelector(part).replaceWith(fresh.querySelector(part));
    }
    return;
  }
  refresh();
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.getAttribute("method") !== "post" || "native" in form.dataset) return;
  event.preventDefault();
  const urgent = "urgent" in form.dataset;
  if (!urgent && (page.sending || page.leaving)) return;
  const button = event.submitter;
  page.sending = true;
  refusal.hidden = true;
  form.closest("[popover]")?.hidePopover();
  for (const field of form.elements) field.removeAttribute("aria-invalid");
  button?.setAttribute("aria-busy", "true");
  try {
    const action = button?.getAttribute("formaction") ?? form.getAttribute("action");
    const response = await fetch(action, {
      method: "POST",
      headers: { "X-Requested-With": "form" },
      body: new URLSearchParams(new FormData(form, button)),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    await follow(form, response);
  } catch {
    refuse(form, refusal.dataset.unsent);
  } finally {
    page.sending = false;
    if (!page.leaving) button?.removeAttribute("aria-busy");
  }
});

document.addEventListener("input", (event) => event.target.removeAttribute("aria-invalid"));
document.addEventListener("click", (event) => {
  if (event.target.closest("[data-dismiss]")) refusal.hidden = true;
});
