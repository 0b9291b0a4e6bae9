// Readings and accounts change without the lane's state changing, so their pages ask by the clock.
import { refresh } from "./refresh.js";

const seconds = Number(document.querySelector("[data-refresh-s]")?.dataset.refreshS);
if (seconds) setInterval(() => document.hidden || refresh(), seconds * 1000);
