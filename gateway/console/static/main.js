// Keeps the stream open, and hands each update to the panels.

import { Refused, follow, hasToken, useToken } from "./api.js";
import { showTargets } from "./commands.js";
import { byId } from "./dom.js";
import { addEvents } from "./events.js";
import { addSample } from "./graph.js";
import { showReaders } from "./readers.js";
import { showScene } from "./scene.js";
import { assignColours } from "./series.js";
import { showVitals } from "./vitals.js";

const RETRY_MS = 1000;
const main = document.querySelector("main");
const next = (target, type) => new Promise((resolve) => target.addEventListener(type, resolve, { once: true }));
let connection;
let view;

function show(update) {
  showTrouble("");
  main.hidden = false;
  if (update.view) {
    view = update.view;
    document.title = `${view.gateway} · rfid2mqtt`;
    byId("gateway").textContent = view.gateway;
    assignColours(Object.keys(view.readers));
    showScene(view.scene);
    showTargets(view);
  }
  if (update.events) addEvents(update.events);
  if (update.view || update.events) showReaders(view.readers);
  if (update.health) {
    showVitals(update.health);
    addSample(update.health);
  }
}

function showTrouble(text) {
  byId("link").textContent = text;
  byId("link").hidden = !text;
  document.body.classList.toggle("stale", Boolean(text));
}

async function signIn() {
  showTrouble("");
  if (hasToken()) {
    byId("token-hint").textContent = "The gateway refused that token.";
    byId("token-hint").classList.add("bad");
  }
  main.hidden = true;
  byId("sign-in").hidden = false;
  byId("token").focus();
  (await next(byId("sign-in"), "submit")).preventDefault();
  useToken(byId("token").value.trim());
  byId("sign-in").reset();
  byId("sign-in").hidden = true;
}

// A browser allows a site six connections. Hidden tabs would use them up, and a command would wait unseen.
document.addEventListener("visibilitychange", () => document.hidden && connection?.abort());

for (;;) {
  while (document.hidden) await next(document, "visibilitychange");
  connection = new AbortController();
  const failure = await follow(show, connection).catch((error) => error);
  if (failure?.status === 401) {
    await signIn();
  } else if (!document.hidden) {
    showTrouble(failure instanceof Refused ? failure.message : "The gateway does not answer. Trying again…");
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}
