// The demo's virtual cards.

import { put } from "./api.js";
import { byId, element } from "./dom.js";

const NAMES = {
  mifare: "MIFARE Classic 1K",
  mifare4k: "MIFARE Classic 4K",
  ntag: "NTAG213",
  desfire: "DESFire",
  type_b: "Type B card",
  icode: "ICODE",
  tag_it: "Tag-it",
  felica: "FeliCa",
  uhf: "UHF label",
};
let shown;

// If the gateway did not take the change, the control goes back to what is true.
const send = (path, body) => put(`demo/${path}`, body).catch(() => showScene(shown));

function addCard(kind, { uid, fits }) {
  const select = element(
    "select",
    { id: `card-${kind}`, title: uid },
    new Option("in the wallet", ""),
    fits.map((reader) => new Option(`on ${reader}`, reader)),
  );
  select.addEventListener("change", () => send(`card/${kind}`, { reader: select.value || null }));
  byId("cards").append(element("div", {}, element("label", { for: select.id }, NAMES[kind] ?? kind), select));
  return select;
}

export function showScene(scene) {
  shown = scene;
  byId("scene").hidden = !scene;
  if (!scene) return;
  byId("wandering").checked = scene.wandering;
  for (const [kind, card] of Object.entries(scene.cards)) {
    const select = byId(`card-${kind}`) ?? addCard(kind, card);
    if (select.value !== (card.reader ?? "")) select.value = card.reader ?? "";
    select.classList.toggle("placed", Boolean(card.reader));
  }
}

byId("wandering").addEventListener("change", (event) => send("wandering", { on: event.target.checked }));
