// What the page shows. It lives in the URL's fragment, so links and the Back button work.

/** @typedef {import('./api.js').Sketch} Sketch */

/** @type {() => void} */
let onChange = () => {};

/** @param {() => void} listener */
export function watch(listener) {
  onChange = listener;
  addEventListener('popstate', listener);
}

/** @returns {URLSearchParams} */
function fields() { return new URLSearchParams(location.hash.slice(1)); }

/** @param {string} name @returns {string|null} */
export function setting(name) { return fields().get(name); }

/**
 * Each is SQL.
 * @returns {string[]}
 */
export function filters() { return [...new Set(fields().getAll('where'))].filter(Boolean); }

/**
 * Undefined stands for rows.
 * @param {Sketch} sketch
 */
export function chosenMetric(sketch) {
  return sketch.metrics.find(({name}) => name === setting('metric'));
}

/**
 * Null removes a setting. A passing change, such as one letter of a search, is no step back.
 * @param {Record<string, string|string[]|null>} changes @param {{isPassing?: boolean}} options
 */
export function change(changes, {isPassing = false} = {}) {
  const next = fields();
  for (const [name, values] of Object.entries(changes)) {
    next.delete(name);
    for (const value of [values ?? []].flat()) next.append(name, value);
  }
  if (isPassing || `${next}` === `${fields()}`) {
    history.replaceState(null, '', `#${next}`);
  } else {
    history.pushState(null, '', `#${next}`);
  }
  onChange();
}
