// Builds elements. A string always becomes a text node, so nothing from a card or a reader can be markup.

export const byId = (id) => document.getElementById(id);

const wanted = (child) => child !== undefined && child !== null && child !== false && child !== "";

/** `element("p.hint.bad", {id: "x"}, "text", child)`. Children that are absent are left out. */
export function element(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (wanted(value)) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat().filter(wanted));
  return node;
}

/** Replace only the children that differ, so that the others keep their selection and scroll position. */
export function update(parent, children) {
  children.forEach((child, index) => {
    const old = parent.children[index];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > children.length) parent.lastElementChild.remove();
}

/** The declarations mark code with backticks. */
export function prose(text = "") {
  return text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));
}
