// The totals, a chart for each time key, and a panel for each other key.

import {ask, figureAt} from './api.js';
import {Chart} from './chart.js';
import {byId, html, noteLines, problem, refill} from './dom.js';
import {inWords, isExact} from './figures.js';
import {Panel} from './panel.js';
import {filters} from './state.js';
import {showTotals} from './totals.js';
import {Turn} from './turn.js';

/** @typedef {import('./api.js').Sketch} Sketch */

/** @type {Map<string, Chart|Panel>} By the key's name and kind. */
let parts = new Map();

/** @param {Sketch} sketch */
async function markSignedMetrics({metrics}) {
  if (metrics.length === 0) return;
  const sql = `SELECT ${metrics.map((metric) => `min(${metric.sql})`).join(', ')} FROM sketch`;
  const {rows: [row]} = await ask('query', {sql});
  metrics.forEach((metric, place) => metric.isSigned = (figureAt(row, 3 * place).value ?? 0) < 0);
}

/**
 * Makes the charts and panels that a sketch needs. Those that exist are kept, with their focus.
 * @param {Sketch} sketch
 */
export async function arrange(sketch) {
  await markSignedMetrics(sketch);
  const entries = await Promise.all(sketch.keys.map(async (key) => {
    const heaviest = await ask('top', {by: key.name, k: '20'});
    const isTime = heaviest.columns[0].kind === 'time';
    const id = JSON.stringify([key.name, isTime, heaviest.rows.length > 0]);
    const part = parts.get(id) ?? (isTime ? new Chart(key) : new Panel(key, heaviest));
    return /** @type {[string, Chart|Panel]} */ ([id, part]);
  }));
  if (`${entries.map(([id]) => id)}` === `${[...parts.keys()]}`) return;
  parts = new Map(entries);
  for (const [id, kind] of Object.entries({charts: Chart, panels: Panel})) {
    const own = [...parts.values()].filter((part) => part instanceof kind);
    refill(byId(id), ...own.map(({element}) => element));
  }
}

/** @returns {import('./api.js').Name[]} */
export function timeKeys() {
  return [...parts.values()].filter((part) => part instanceof Chart).map(({key}) => key);
}

/** @param {import('./api.js').Figure} rows @returns {string} */
function whyEmpty(rows) {
  if (filters().length === 0) return 'This sketch has no rows yet.';
  if (isExact(rows)) return 'No row passes these filters. Remove one to see more.';
  return `The sample has no row that passes these filters, though some may: ${inWords(rows)}. ` +
      'Remove a filter, or build with more bins.';
}

/** @param {Sketch} sketch @param {AbortSignal} signal */
export async function showOverview(sketch, signal) {
  const turn = new Turn(parts.size + 1, signal);
  const shown = [...parts.values()].map((part) => part.show(sketch, turn));
  /** @param {HTMLElement[]} lines @param {boolean} hasParts */
  const say = (lines, hasParts) => {
    refill(byId('overview-message'), ...lines);
    for (const id of ['charts', 'panels']) byId(id).hidden = !hasParts;
  };
  try {
    const {rows, notes} = await showTotals(sketch, turn);
    const lines = noteLines(notes.filter((note) => !note.includes('no interval')));
    if (rows.value === 0) lines.unshift(html('p', {class: 'box empty'}, whyEmpty(rows)));
    say(lines, rows.value !== 0);
  } catch (error) {
    if (signal.aborted) return;
    refill(byId('totals'));
    // A panel has only the filters in its SQL, so its message gives the place in those.
    await Promise.all(shown);
    const own = byId('panels').querySelector('.problem');
    say([own ? html('p', {class: 'problem'}, own.textContent) : problem(error)], false);
  }
  await Promise.all(shown);
}
