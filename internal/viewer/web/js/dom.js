// Builds elements. Strings only ever become text nodes or attribute values,
// which is what keeps markup in a log from being markup in the page.

export const byId = id => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') node.addEventListener(name, value);
    else if (value !== undefined) node.setAttribute(name, value);
  }
  setChildren(node, children);
  return node;
}

/** Replaces a node's children. Arrays are flattened and false values skipped. */
export function setChildren(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(Boolean));
}

/** An HTML element. An attribute that is a function is a listener. */
export const el = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

export const span = (className, ...children) => el('span', { class: className }, children);
