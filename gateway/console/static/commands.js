// Chooses a reader and one of its commands, and shows that command's form.

import { get } from "./api.js";
import { byId, element } from "./dom.js";
import { commandForm } from "./form.js";

const LEVELS = ["read", "signal", "write", "configure", "irreversible", "sensitive", "raw"];
// No reader can have this name.
const GATEWAY = "/";
const target = byId("target");
const choice = byId("command");
let view;
let offered;
let latest = 0;

const path = () => (target.value === GATEWAY ? "command" : `reader/${target.value}/command`);

/** Only the answer to the latest choice is shown, so that a form never belongs to another reader. */
async function load(from, show) {
  const mine = ++latest;
  byId("form").replaceChildren();
  try {
    const answer = await get(from);
    if (mine === latest) show(answer);
  } catch (error) {
    offered = undefined;
    if (mine === latest) byId("form").replaceChildren(element("p.note.bad", {}, error.message));
  }
}

function showForm() {
  const to = `${path()}/${choice.value}`;
  const reader = target.value === GATEWAY ? undefined : target.value;
  load(to, (command) => byId("form").replaceChildren(commandForm(command, reader, to, view.topic + to)));
}

function levelGroup(level, commands) {
  const label = commands[0].allowed ? level : `${level} (not allowed)`;
  return element("optgroup", { label }, commands.map(({ name }) => new Option(name)));
}

function showCommands() {
  const status = view.readers[target.value]?.status;
  const offer = JSON.stringify([target.value, status?.driver, status?.allow]);
  if (offer === offered) return;
  offered = offer;
  choice.disabled = true;
  load(path(), (commands) => {
    const wanted = [choice.value, "inventory", "health"].find((name) => commands.some((each) => each.name === name));
    const groups = LEVELS.map((level) => [level, commands.filter((each) => each.level === level)]);
    choice.replaceChildren(...groups.filter(([, some]) => some.length).map((group) => levelGroup(...group)));
    choice.value = wanted ?? commands[0].name;
    choice.disabled = false;
    showForm();
  });
}

export function showTargets(newView) {
  view = newView;
  const names = [...Object.keys(view.readers), GATEWAY];
  if (names.join() !== [...target.options].map(({ value }) => value).join()) {
    const chosen = target.value;
    target.replaceChildren(...names.map((name) => new Option(name === GATEWAY ? "the gateway" : name, name)));
    if (names.includes(chosen)) target.value = chosen;
  }
  showCommands();
}

target.addEventListener("change", showCommands);
choice.addEventListener("change", showForm);
