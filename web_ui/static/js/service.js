// Readings change without the lane's state changing, so these pages ask again by the clock.
import { refresh } from "./refresh.js";

const seconds = Number(document.querySelector("[data-refresh-s]")?.dataset.refreshS);
if (seconds) setInterval(() => document.hidden || refresh(), seconds * 1000);
