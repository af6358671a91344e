// One command's form: its fields, the confirmation and the reply.

import { Refused, post } from "./api.js";
import { byId, element, prose } from "./dom.js";
import { fieldsFor } from "./fields.js";

const NO_REPLY = "The connection broke before the reply. The command may have run; check before you send it again.";
const dialog = byId("confirm");

// A browser may send a request again by itself when a connection breaks. With an id, it still runs once.
const newId = () => `console-${crypto.getRandomValues(new BigUint64Array(1))[0].toString(16)}`;

function confirmed(title, warning, request) {
  byId("confirm-title").textContent = title;
  byId("confirm-warning").textContent = warning;
  byId("confirm-request").textContent = JSON.stringify(request, null, 2);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

async function send(path, request) {
  try {
    return await post(path, { id: newId(), ...request });
  } catch (error) {
    // A status from 500 up may be a proxy's, which can't know what became of the command.
    if (error instanceof Refused && error.status < 500) return { error: { code: "refused", message: error.message } };
    return { error: { code: "outcome_unknown", message: NO_REPLY } };
  }
}

function replyView({ ok, result, error }, milliseconds) {
  const { code, message, ...details } = error ?? {};
  const rest = (ok ? result : details) ?? {};
  const badge = ok ? element("span.badge.good", {}, "ok") : element("span.badge.bad", {}, code);
  return [
    element("p", {}, badge, " ", ok ? element("span.detail", {}, `${Math.round(milliseconds)} ms`) : prose(message)),
    ...(Object.keys(rest).length ? [element("pre", {}, JSON.stringify(rest, null, 2))] : []),
  ];
}

function topicView(topic) {
  const levels = topic.match(/[^/]+\/?/g).flatMap((level) => [level, element("wbr")]);
  return element("code.quiet", { title: "The same command's MQTT topic" }, levels);
}

/** `reader` is undefined for a command to the gateway itself. */
export function commandForm(command, reader, path, topic) {
  const { id: _, ...timing } = command.envelope.properties;
  const [args, envelope] = [fieldsFor(command.arguments), fieldsFor({ properties: timing })];
  const button = element(command.warning ? "button.danger" : "button.primary", { disabled: !command.allowed }, "Run");
  const reply = element("div.reply", { role: "status" });
  const section = reader ? `[readers.${reader}]` : "[gateway]";
  const refusal = `Not allowed. Add \`"${command.level}"\` to \`allow\` under \`${section}\` in the config.`;
  const form = element(
    "form",
    // Or the browser would keep the keys that were typed.
    { autocomplete: "off", "aria-label": command.name },
    element("p", {}, element("span.badge.quiet", {}, command.level), " ", prose(command.summary)),
    !command.allowed && element("p.note.warn", {}, prose(refusal)),
    args.node,
    element("datalist", { id: "key-names" }, command.key_names.map((name) => new Option(name))),
    reader && element("details", {}, element("summary", {}, "Timing"), envelope.node),
    element("div.actions", {}, topicView(topic), button),
    reply,
  );
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const request = { ...args.values(), ...envelope.values() };
    if (command.warning && !(await confirmed(`Run ${command.name} on ${reader}?`, command.warning, request))) return;
    button.disabled = true;
    reply.replaceChildren(element("p.quiet", {}, "Running…"));
    const began = performance.now();
    const answer = await send(path, request);
    reply.replaceChildren(...replyView(answer, performance.now() - began));
    button.disabled = false;
  });
  // A reply can come between the two halves of a double click, which must not debit a card twice.
  button.addEventListener("click", (event) => event.detail > 1 && event.preventDefault());
  form.addEventListener("keydown", (event) => event.key === "Enter" && event.repeat && event.preventDefault());
  return form;
}

byId("confirm-yes").addEventListener("click", (event) => event.detail <= 1 && dialog.close("yes"));
byId("confirm-no").addEventListener("click", () => dialog.close());
