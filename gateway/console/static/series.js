// One colour for each reader, the same in every panel.

import { element } from "./dom.js";

const COLOURS = 6;
let readers = [];

export function assignColours(names) {
  readers = names;
}

export function coloured(node, reader) {
  node.style.color = `var(--series-${Math.max(readers.indexOf(reader), 0) % COLOURS})`;
  return node;
}

export const dot = (reader) => coloured(element("span.dot"), reader);
