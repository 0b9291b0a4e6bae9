// What every screen runs.
import "./forms.js";
import "./idle.js";
import "./keypad.js";
import "./live.js";
