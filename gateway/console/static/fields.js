// One input for each property of a JSON Schema. A field left empty is left out, so the gateway's default holds.

import { element, prose } from "./dom.js";

const hasDefault = (schema) => schema.default !== undefined && schema.default !== null;

/** Sees through "this or null". */
function plain({ anyOf, ...schema }) {
  const kinds = (anyOf ?? []).filter(({ type }) => type !== "null");
  return kinds.length === 1 ? { ...kinds[0], ...schema } : schema;
}

function choiceInput(schema, values) {
  const unset = new Option(hasDefault(schema) ? `${schema.default} (default)` : "", "");
  const input = element("select", {}, unset, values.map((value) => new Option(value)));
  return [input, () => values[input.selectedIndex - 1]];
}

function numberInput(schema) {
  const whole = schema.type === "integer";
  const input = element("input", {
    type: "number",
    step: whole ? 1 : "any",
    min: schema.minimum ?? (whole && "exclusiveMinimum" in schema && schema.exclusiveMinimum + 1),
    max: schema.maximum ?? (whole && "exclusiveMaximum" in schema && schema.exclusiveMaximum - 1),
    placeholder: schema.default,
  });
  return [input, () => input.valueAsNumber];
}

function textInput(schema) {
  const hint = { hex: `hex, ${schema["x-size"]}`, key: `name or ${schema["x-size"]}` }[schema.format];
  const input = element("input", { list: schema.format === "key" && "key-names", placeholder: schema.default ?? hint });
  return [input, () => input.value];
}

/** The shape of a value, to show where JSON is wanted. */
function sketch(schema) {
  const { type, items, properties = {}, required = [], ...rest } = plain((schema.oneOf ?? [schema])[0]);
  if (type === "array") return [sketch(items ?? {})];
  if (type === "object") return Object.fromEntries(required.map((name) => [name, sketch(properties[name])]));
  return rest.const ?? (type === "integer" || type === "number" ? 0 : "…");
}

function jsonInput(schema) {
  const input = element("textarea", { rows: 3, placeholder: `JSON: ${JSON.stringify(sketch(schema))}` });
  input.addEventListener("input", () => {
    try {
      if (input.value) JSON.parse(input.value);
      input.setCustomValidity("");
    } catch (error) {
      input.setCustomValidity(`This is not JSON: ${error.message}`);
    }
  });
  return [input, () => JSON.parse(input.value)];
}

function inputFor(schema) {
  if (schema.enum) return choiceInput(schema, schema.enum);
  if (schema.type === "boolean") return choiceInput(schema, [true, false]);
  if (schema.type === "integer" || schema.type === "number") return numberInput(schema);
  return schema.type === "string" ? textInput(schema) : jsonInput(schema);
}

function field(name, declared, required) {
  const schema = plain(declared);
  const [input, read] = inputFor(schema);
  Object.assign(input, { id: `argument-${name}`, required, spellcheck: false, autocapitalize: "off" });
  input.setAttribute("aria-describedby", `hint-${name}`);
  const node = element(
    input.tagName === "TEXTAREA" ? "div.wide" : "div",
    {},
    element("label", { for: input.id }, name, required && element("span.required", {}, " required")),
    input,
    element("p.hint", { id: `hint-${name}` }, prose(schema.description)),
  );
  return { node, entries: () => (input.value === "" ? [] : [[name, read()]]) };
}

/** The fields' element, and a function that gives their values. */
export function fieldsFor({ properties = {}, required = [] }) {
  // Every card operation inherits `uid`, which would otherwise stand before its own arguments.
  const rank = ([name]) => (required.includes(name) ? 0 : name === "uid" ? 2 : 1);
  const fields = Object.entries(properties)
    .sort((a, b) => rank(a) - rank(b))
    .map(([name, schema]) => field(name, schema, required.includes(name)));
  return {
    node: element("div.fields", {}, fields.map(({ node }) => node)),
    values: () => Object.fromEntries(fields.flatMap(({ entries }) => entries())),
  };
}
