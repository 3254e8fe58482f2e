// Making elements. Text only ever becomes a text node or an attribute's value, and never markup.

/** @typedef {Node|string|false|null|undefined} Child */

/**
 * @template {Element} Made
 * @param {Made} made @param {Record<string, string|number>} attributes @param {Child[]} children
 * @returns {Made}
 */
function filled(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, `${value}`);
  for (const child of children) {
    if (child) made.append(child);
  }
  return made;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Record<string, string|number>} attributes @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag @param {Record<string, string|number>} attributes @param {...Child} children
 * @returns {SVGElement}
 */
export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/**
 * @param {Record<string, string|number>} attributes @param {() => void} onClick
 * @param {...Child} children @returns {HTMLButtonElement}
 */
export function button(attributes, onClick, ...children) {
  const made = html('button', {type: 'button', ...attributes}, ...children);
  made.addEventListener('click', onClick);
  return made;
}

/** @param {string} id @returns {HTMLElement} */
export function byId(id) { return /** @type {HTMLElement} */ (document.getElementById(id)); }

/**
 * An input, a select or a text area.
 * @param {string} id @returns {HTMLInputElement}
 */
export function fieldById(id) { return /** @type {HTMLInputElement} */ (byId(id)); }

/**
 * Replaces an element's children. If one of its buttons had the focus, the one in its place gets
 * it.
 * @param {Element} parent @param {...Child} children
 */
export function refill(parent, ...children) {
  const place = [...parent.querySelectorAll('button')].findIndex((one) => one.matches(':focus'));
  parent.replaceChildren();
  filled(parent, {}, children);
  const buttons = parent.querySelectorAll('button');
  if (place >= 0) (buttons[place] ?? buttons[0])?.focus({preventScroll: true});
}

/** @param {unknown} error @returns {HTMLElement} */
export function problem(error) {
  return html('p', {class: 'problem'}, sentence(/** @type {Error} */ (error).message));
}

/** @param {string[]} notes @returns {HTMLElement[]} */
export function noteLines(notes) {
  return notes.map((note) => html('p', {class: 'note'}, sentence(note)));
}

/**
 * The engine's messages start in lower case, often with a name.
 * @param {string} message
 */
function sentence(message) { return message.trim().replace(/[^.]$/, '$&.'); }

/** @param {string} name @param {Blob} content */
export function download(name, content) {
  const url = URL.createObjectURL(content);
  html('a', {href: url, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(url), 60000);
}
