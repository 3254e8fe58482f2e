// The comparison view, which shows what `diff` finds.

import {allOf, ask, figureAt, nameOfTotal, totalOf, valueAt, whereClause} from './api.js';
import {button, byId, fieldById, html, noteLines, problem, refill} from './dom.js';
import {bars, figureText} from './figures.js';
import {timeKeys} from './overview.js';
import {isRangeOf, rangeFilter, seriesOf} from './series.js';
import {change, chosenMetric, filters, setting} from './state.js';

/** @typedef {import('./api.js').Result} Result */
/** @typedef {import('./api.js').Sketch} Sketch */
/** @typedef {{before: string, after: string, beforeFile: string, afterFile: string}} Sides */

/** @type {Sides} Filters, and the numbers of files. Empty means all. */
const EVERYTHING = {
  before: '',
  after: '',
  beforeFile: '',
  afterFile: ''
};
const FIELDS = /** @type {(keyof Sides)[]} */ (Object.keys(EVERYTHING));

/**
 * The first of these that there is: a picked range against the rest, the last two files, the two
 * halves of the time, or the last filter against the rest.
 * @param {Sketch} sketch @param {AbortSignal} signal @returns {Promise<Sides>}
 */
async function likelySides(sketch, signal) {
  /** @param {string} after @returns {Sides} */
  const againstRest = (after) =>
      ({...EVERYTHING, before: `(${allOf([after])}) IS NOT true`, after});
  const range = filters().find((filter) => timeKeys().some((key) => isRangeOf(key, filter)));
  if (range) return againstRest(range);
  const last = sketch.files.length - 1;
  if (last > 0) return {...EVERYTHING, beforeFile: `${last - 1}`, afterFile: `${last}`};
  for (const key of timeKeys()) {
    const {points} = await seriesOf(sketch, key, undefined, [], signal);
    const half = Math.floor(points.length / 2);
    const middle = points.length - half;
    if (half === 0) continue;
    return {
      ...EVERYTHING,
      before: rangeFilter(key, points, middle - half, middle - 1),
      after: rangeFilter(key, points, middle, points.length - 1),
    };
  }
  const filter = filters().pop();
  return filter ? againstRest(filter) : EVERYTHING;
}

/** @param {Sketch} sketch @param {Sides} sides */
function showForm(sketch, sides) {
  if (byId('sides').dataset.edited) return;
  for (const id of ['beforeFile', 'afterFile']) {
    refill(
        byId(id), new Option('all files', ''),
        ...sketch.files.map((name, number) => new Option(name, `${number}`)));
    byId(id).hidden = sketch.files.length === 1;
  }
  refill(
      byId('compared'), new Option('rows', ''),
      ...sketch.metrics.map(({name, text}) => new Option(text, name)));
  fieldById('compared').value = chosenMetric(sketch)?.name ?? '';
  for (const id of FIELDS) fieldById(id).value = sides[id];
}

/** @param {Result} result @returns {HTMLElement} */
function segmentTable({rows}) {
  const tracks = bars(rows.map((row) => figureAt(row, 7)));
  const lines = rows.map((row, place) => {
    const segment = valueAt(row, 0)?.text ?? '';
    const explore = () => change({view: null, where: [...filters(), segment]});
    return html(
        'tr', {},
        html('td', {}, button({class: 'segment', title: 'Filter by this'}, explore, segment)),
        ...[1, 4, 7].map(
            (at) =>
                html('td', {class: 'numeric'}, figureText(figureAt(row, at), {sign: at === 7}))),
        html('td', {class: 'drawn'}, tracks[place]));
  });
  const headings =
      ['before', 'after', 'change'].map((name) => html('th', {class: 'numeric'}, name));
  return html(
      'table', {class: 'segments'},
      html('tr', {}, html('th', {}, 'segment'), ...headings, html('td', {class: 'drawn'})),
      ...lines);
}

/** @param {Sketch} sketch @param {Sides} sides @param {AbortSignal} signal */
async function comparison(sketch, sides, signal) {
  if (sides.before === sides.after && sides.beforeFile === sides.afterFile) {
    const advice = 'Both sides are the same rows. Type an SQL filter for each, or click a value ' +
        'in the overview to compare it with the rest.';
    return [html('p', {class: 'box empty'}, advice)];
  }
  const metric = chosenMetric(sketch);
  const common = filters().filter((filter) => filter !== sides.after);
  const result = await ask('diff', {...sides, metric: metric?.name, where: allOf(common)}, signal);
  const cards = await Promise.all([
    ['before', sides.before, sides.beforeFile], ['after', sides.after, sides.afterFile]
  ].map(async ([name, filter, file]) => {
    const sql = `SELECT ${totalOf(metric)} FROM sketch${whereClause([...common, filter])}`;
    const {rows} = await ask('query', {sql, file}, signal);
    const heading = html('span', {class: 'heading'}, `${nameOfTotal(sketch, metric)} ${name}`);
    return html('div', {class: 'box card'}, heading, figureText(figureAt(rows[0], 0)));
  }));
  const top = html(
      'div', {class: 'top'}, html('h2', {}, 'What explains the change'),
      html('span', {class: 'muted'}, 'ranked by change beyond the overall trend'));
  const table = result.rows.length > 0 && html('div', {class: 'scroll'}, segmentTable(result));
  return [
    html('div', {class: 'cards'}, ...cards),
    html('section', {class: 'box'}, top, table, ...noteLines(result.notes)),
  ];
}

/** @param {Sketch} sketch @param {AbortSignal} signal */
export async function showCompare(sketch, signal) {
  try {
    const isChosen = FIELDS.some((id) => setting(id) !== null);
    const sides = {...(isChosen ? EVERYTHING : await likelySides(sketch, signal))};
    for (const id of FIELDS) sides[id] = setting(id) ?? sides[id];
    showForm(sketch, sides);
    refill(byId('comparison'), ...await comparison(sketch, sides, signal));
  } catch (error) {
    if (!signal.aborted) refill(byId('comparison'), problem(error));
  }
}

export function setUpCompare() {
  const form = byId('sides');
  /** @param {Record<string, string|null>} changes */
  const apply = (changes) => {
    delete form.dataset.edited;
    change(changes);
  };
  // A live sketch must not overwrite what is being typed.
  form.addEventListener('input', () => form.dataset.edited = 'yes');
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    const sides = Object.fromEntries(FIELDS.map((id) => [id, fieldById(id).value.trim()]));
    apply({...sides, metric: fieldById('compared').value || null});
  });
  byId('reset-sides')
      .addEventListener('click', () => apply(Object.fromEntries(FIELDS.map((id) => [id, null]))));
}
