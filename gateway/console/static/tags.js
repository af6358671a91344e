// Says what a tag is and what it carries.

import { element } from "./dom.js";

const PROTOCOLS = {
  iso14443a: "ISO 14443A",
  iso14443b: "ISO 14443B",
  iso15693: "ISO 15693",
  felica: "FeliCa",
  epc_gen2: "UHF Gen2",
  em4100: "EM4100",
};

export function tagFacts(tag) {
  return [
    tag.chip ?? PROTOCOLS[tag.protocol] ?? tag.protocol,
    tag.manufacturer,
    tag.random && "random uid",
    tag.antenna && `antenna ${tag.antenna}`,
    tag.rssi !== undefined && `${tag.rssi} dBm`,
  ].filter(Boolean);
}

export function tagContents({ ndef = [], gs1, formats = {}, data = {}, errors = {} }) {
  const line = (label, value, tone) => {
    const text = typeof value === "string" ? value : JSON.stringify(value);
    return element("span.record", {}, element("span.detail", {}, `${label} `), element("bdi", { class: tone }, text));
  };
  return [
    ...ndef.map(({ type, ...fields }) => line(type, fields.text ?? fields.uri ?? fields)),
    ...(gs1 ? [line("gs1", gs1.uri)] : []),
    ...[...Object.entries(formats), ...Object.entries(data)].map(([name, value]) => line(name, value)),
    ...Object.entries(errors).map(([name, error]) => line(name, error.message, "warn")),
  ];
}
