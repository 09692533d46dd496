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

/** What would show as nothing or a box, or turn the text after it around. */
const UNSEEN = /(?![\t\n\r])[\p{Cc}\p{Bidi_Control}]/gu;

/** Writes those as escapes, as the terminal's log and the diagrams do. */
const legible = text => text.replace(UNSEEN, letter => {
  const hex = letter.charCodeAt(0).toString(16);
  return letter < '\x80' ? `\\x${hex.padStart(2, '0')}` : `\\u${hex.padStart(4, '0')}`;
});

/** Replaces a node's children. Arrays are flattened and false values skipped. */
export function setChildren(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(Boolean).map(child => (typeof child === 'string' ? legible(child) : child)));
}

/** An HTML element. An attribute that is a function is a listener. */
export const el = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

export const span = (className, ...children) => el('span', { class: className }, children);
