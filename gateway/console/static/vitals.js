// The broker, the backlog and whatever needs attention.

import { byId, element, prose, update } from "./dom.js";

function duration(seconds) {
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([each]) => seconds >= 2 * each) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit}`;
}

function backlogText({ depth, oldest, dropped, set_aside }) {
  const parts = [depth ? `${depth} waiting, oldest ${duration(oldest)}` : "empty"];
  if (dropped) parts.push(`${dropped} dropped`);
  if (set_aside) parts.push(`${set_aside} set aside`);
  return parts.join(", ");
}

const vital = (name, text, tone) => element("div", {}, element("dt", {}, name), element("dd", { class: tone }, text));

export function showVitals({ broker, backlog, uptime, version, problems }) {
  const lost = backlog.dropped || backlog.set_aside;
  update(byId("vitals"), [
    broker.connected ? vital("Broker", broker.url, "good") : vital("Broker", "not connected", "bad"),
    vital("Backlog", backlogText(backlog), lost ? "bad" : backlog.oldest > 2 && "warn"),
    vital("Uptime", duration(uptime)),
    vital("Version", version),
  ]);
  update(byId("problems"), problems.map((text) => element("p.alert", {}, prose(text))));
}
