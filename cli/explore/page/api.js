// Requests to the command, and the types of its answers.

/**
 * @typedef {{name: string, text: string, sql: string, isSigned?: boolean}} Name
 * @typedef {{version: number, problem: string, files: string[], keys: Name[], metrics: Name[],
 *            bins: number, isExact: boolean, hasDecay: boolean, zone: string,
 *            confidence: number}} Sketch
 * @typedef {{text: string, sql: string}} Value
 * @typedef {Value|number|null} Cell
 * @typedef {{name: string, role: 'value'|'estimate'|'low'|'high', kind: 'time'|'number'|'text',
 *            noiseRows: number[]}} Column
 * @typedef {{columns: Column[], rows: Cell[][], rowCount: number, notes: string[]}} Result
 * @typedef {{value: number|null, low: number|null, high: number|null}} Figure
 * @typedef {Record<string, string|undefined>} Fields
 */

/**
 * Fields that are undefined are left out. A failure throws an Error with the reason.
 * @param {string} path @param {Fields} fields @param {AbortSignal} [signal]
 * @returns {Promise<Response>}
 */
export async function post(path, fields, signal) {
  const body = new URLSearchParams();
  for (const [name, value] of Object.entries(fields)) {
    if (value !== undefined) body.set(name, value);
  }
  const response = await fetch(path, {method: 'POST', body, signal}).catch(() => {
    throw new Error('subsum explore is not answering; it may have been stopped');
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/**
 * @param {'query'|'top'|'diff'} question @param {Fields} fields @param {AbortSignal} [signal]
 * @returns {Promise<Result>}
 */
export async function ask(question, fields, signal) {
  return (await post(question, fields, signal)).json();
}

/**
 * The estimate at a place in a row, with the two bounds after it.
 * @param {Cell[]} row @param {number} place @returns {Figure}
 */
export function figureAt(row, place) {
  const [value, low, high] =
      row.slice(place, place + 3).map((cell) => typeof cell === 'number' ? cell : null);
  return {value, low, high};
}

/** @param {Cell[]} row @param {number} place @returns {Value|null} */
export function valueAt(row, place) {
  const cell = row[place];
  return typeof cell === 'number' ? {text: `${cell}`, sql: `${cell}`} : cell;
}

/**
 * A filter that holds where all of these do. A line end closes any comment in one.
 * @param {string[]} filters @returns {string}
 */
export function allOf(filters) {
  const tests = filters.filter(Boolean).map((test) => test.includes('--') ? `${test}\n` : test);
  return tests.length === 1 ? tests[0] : tests.map((test) => `(${test})`).join(' AND ');
}

/** @param {string[]} filters @returns {string} */
export function whereClause(filters) { return allOf(filters) && ` WHERE ${allOf(filters)}`; }

/** @param {Name|undefined} metric @returns {string} */
export function totalOf(metric) { return metric ? `total(${metric.sql})` : 'count(*)'; }

/** @param {Sketch} sketch @param {Name|undefined} metric @returns {string} */
export function nameOfTotal(sketch, metric) {
  return `${sketch.hasDecay ? 'decayed ' : ''}${metric?.text ?? 'rows'}`;
}
