// A panel for each reader: what it is, why it is offline, and the tags in its field.

import { byId, element, prose, update } from "./dom.js";
import { lastSeen } from "./events.js";
import { dot } from "./series.js";
import { tagContents, tagFacts } from "./tags.js";

// Beyond this there is room for uids only; the events tell the rest.
const MOST_DESCRIBED = 2;

function tagItem(uid, tag) {
  const details = tag ? [element("span.detail", {}, tagFacts(tag).join(" · ")), ...tagContents(tag)] : [];
  return element("li", {}, element("code", {}, uid), details);
}

function field(reader, { count, tags } = { count: 0, tags: [] }) {
  const crowded = count > MOST_DESCRIBED;
  return element(
    crowded ? "ul.tags.crowded" : "ul.tags",
    { "aria-label": `Tags on ${reader}` },
    count === 0 && element("li.empty", {}, "No tag"),
    crowded && element("li.detail", {}, count > tags.length ? `${tags.length} of ${count} tags` : `${count} tags`),
    tags.map((uid) => tagItem(uid, !crowded && lastSeen(reader, uid))),
  );
}

function panel([name, { status, present }]) {
  const online = status.state === "online";
  const [state, tone] = !online ? ["offline", "bad"] : status.paused ? ["paused", "warn"] : ["online", "good"];
  const identity = [status.driver, status.model, status.firmware, status.serial].filter(Boolean).join(" · ");
  return element(
    "article.panel",
    { "aria-label": name },
    element("div.heading", {}, element("h2", {}, dot(name), name), element(`span.badge.${tone}`, {}, state)),
    element("p.detail", {}, identity, element("code.port", {}, status.port)),
    status.notice && element("p.note.warn", {}, prose(status.notice)),
    online ? field(name, present) : element("p.note.bad", {}, prose(status.reason)),
  );
}

export function showReaders(readers) {
  const panels = Object.entries(readers).map(panel);
  const none = element("p.panel.quiet", {}, "No readers. Add a section such as [readers.door] to the config.");
  update(byId("readers"), panels.length ? panels : [none]);
}
