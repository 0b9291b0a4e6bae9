// Follows the lane's event stream. Other scripts listen on the document for `lane:state` and
// `lane:live`, whose `detail` is the event's data, and for `lane:drawn` after a refresh.
import { refresh } from "./refresh.js";

const LOST_MS = 2500;

const clock = document.getElementById("clock");
const offline = document.getElementById("offline");
let source = null;
let heardAt = performance.now();
let broken = false;

const tell = (name, detail) => document.dispatchEvent(new CustomEvent(name, { detail }));

function showLost(lost) {
  offline.hidden = !lost || document.body.dataset.key === "down";
  document.body.classList.toggle("lost", lost);
}

function connect() {
  source?.close();
  source = new EventSource("/events");
  source.addEventListener("state", (event) => {
    const state = JSON.parse(event.data);
    if (broken || state.key !== document.body.dataset.key) refresh();
    broken = false;
    tell("lane:state", state);
  });
  source.addEventListener("live", (event) => {
    const live = JSON.parse(event.data);
    const time = live.now.slice(11, 16);
    heardAt = performance.now();
    if (document.body.classList.contains("lost")) showLost(false);
    if (clock && clock.textContent !== time) clock.textContent = time;
    tell("lane:live", live);
  });
  source.addEventListener("down", () => {
    broken = true;
    showLost(true);
  });
}

setInterval(() => {
  if (document.hidden) return;
  if (performance.now() - heardAt > LOST_MS) {
    broken = true;
    showLost(true);
  }
  if (source?.readyState === EventSource.CLOSED) connect();
}, 500);

// A browser allows one server six connections, so tabs that are out of sight give theirs up.
document.addEventListener("visibilitychange", () => {
  heardAt = performance.now();
  if (document.hidden) source?.close();
  else connect();
});

if (!document.hidden) connect();
