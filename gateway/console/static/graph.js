// Reads per second over the last minute, worked out from the readers' counters.

import { byId, element, update } from "./dom.js";
import { coloured, dot } from "./series.js";

// The size of the svg's viewBox.
const SECONDS = 60;
const HEIGHT = 100;
const svg = document.querySelector("#graph svg");
let samples = [];
let previous;

function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 3, 5, 10].find((step) => step * power >= value) * power;
}

function ratesSince(before, now) {
  const rate = ([name, { reads }]) => {
    // A reader that was restarted counts from zero again.
    const fresh = Math.max(reads - (before.readers[name]?.reads ?? reads), 0);
    return [name, fresh / (now.uptime - before.uptime)];
  };
  return new Map(Object.entries(now.readers).map(rate));
}

function line(name, now, top) {
  const point = ({ at, rates }) => `${SECONDS - (now - at)},${HEIGHT * (1 - (rates.get(name) ?? 0) / top)}`;
  const polyline = document.createElementNS(svg.namespaceURI, "polyline");
  polyline.setAttribute("points", samples.map(point).join(" "));
  return coloured(polyline, name);
}

export function addSample(health) {
  const now = health.uptime;
  if (previous && now > previous.uptime) samples.push({ at: now, rates: ratesSince(previous, health) });
  samples = samples.filter(({ at }) => at <= now && now - at <= SECONDS);
  previous = health;

  const names = Object.keys(health.readers);
  const top = roundUp(Math.max(10, ...samples.flatMap(({ rates }) => [...rates.values()])));
  const latest = (name) => element("b", {}, Math.round(samples.at(-1)?.rates.get(name) ?? 0));
  byId("graph-top").textContent = top;
  svg.replaceChildren(...names.map((name) => line(name, now, top)));
  update(byId("legend"), names.map((name) => element("span", {}, dot(name), `${name} `, latest(name))));
}
