// The latest events, newest first.

import { byId, element } from "./dom.js";
import { dot } from "./series.js";
import { tagContents, tagFacts } from "./tags.js";

const MOST_EVENTS = 100;
const MOST_TAGS = 2000;
const TONES = { arrived: "good", departed: "quiet", read: "quiet" };
const clock = new Intl.DateTimeFormat("en-GB", {
  hour: "2-digit", minute: "2-digit", second: "2-digit", fractionalSecondDigits: 3,
});
const rows = new Map();
const tags = new Map();

/** What events have told of a tag; the list of a reader's field has only uids. */
export const lastSeen = (reader, uid) => tags.get(`${reader}/${uid}`);

function remember(map, key, value, most) {
  map.delete(key);
  map.set(key, value);
  if (map.size > most) map.delete(map.keys().next().value);
}

function row({ time, type, reader, tag, ...event }) {
  const facts = type === "departed" ? [`${event.dwell.toFixed(1)} s`, `${event.reads} reads`] : tagFacts(tag);
  if (event.initial) facts.push("already there");
  if (event.reason && event.reason !== "left") facts.push(event.reason.replace("_", " "));
  const about = [element("code", {}, tag.uid), " ", element("span.detail", {}, facts.join(" · "))];
  return element(
    "li",
    {},
    element("time.quiet", { datetime: time }, clock.format(new Date(time))),
    element(`span.badge.${TONES[type]}`, {}, type),
    element("span", {}, dot(reader), reader),
    element("div", {}, about, type === "arrived" && tagContents(tag)),
  );
}

function draw() {
  if (byId("hold").checked) return;
  const wanted = new Set(rows.values());
  for (const old of [...byId("events").children]) if (!wanted.has(old)) old.remove();
  for (const each of wanted) if (!each.isConnected) byId("events").prepend(each);
}

export function addEvents(events) {
  for (const event of events.filter(({ id }) => !rows.has(id))) {
    const { reader, tag, type } = event;
    const known = type === "arrived" ? {} : lastSeen(reader, tag.uid);
    remember(tags, `${reader}/${tag.uid}`, { ...known, ...tag }, MOST_TAGS);
    remember(rows, event.id, row(event), MOST_EVENTS);
  }
  draw();
}

byId("hold").addEventListener("change", draw);
