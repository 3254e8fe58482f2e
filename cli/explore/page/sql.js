// The SQL box.

import {ask, figureAt, post, totalOf, valueAt, whereClause} from './api.js';
import {byId, download, fieldById, html, noteLines, problem, refill} from './dom.js';
import {figureText, inFull, valueText} from './figures.js';
import {change, chosenMetric, filters, setting} from './state.js';

/** @typedef {import('./api.js').Result} Result */
/** @typedef {import('./api.js').Sketch} Sketch */

/** @type {{sql: string, stopper: AbortController}|undefined} The latest that was run. */
let latest;

/** @param {Sketch} sketch @returns {string} */
function example(sketch) {
  const key = sketch.keys[0].sql;
  return `SELECT ${key}, ${totalOf(chosenMetric(sketch))} AS total\nFROM sketch` +
      `${whereClause(filters())}\nGROUP BY 1\nORDER BY 2 DESC\nLIMIT 20`;
}

/** @param {Result} result @returns {HTMLElement[]} */
function resultBox({columns, rows, rowCount, notes}) {
  const shown = [...columns.entries()].filter(([, {role}]) => role !== 'low' && role !== 'high');
  /** @param {import('./api.js').Column} column */
  const style = ({role, kind}) =>
      ({class: role === 'estimate' || kind === 'number' ? 'numeric' : ''});
  const lines = rows.map((row, number) => {
    const cells = shown.map(([place, column]) => {
      const isFigure = column.role === 'estimate' && !(row[place] instanceof Object);
      return html(
          'td', style(column),
          column.noiseRows.includes(number) && html('span', {class: 'tag'}, 'may be noise'),
          isFigure ? figureText(figureAt(row, place)) : valueText(valueAt(row, place)));
    });
    return html('tr', {}, ...cells);
  });
  const headings = shown.map(([, column]) => html('th', style(column), column.name));
  const count = rowCount === 0 ?
      'the query gives no rows' :
      rowCount > rows.length ?
      `these are the first ${inFull(rows.length)} of ${inFull(rowCount)} rows; the CSV has all` :
      '';
  return [html(
      'section', {class: 'box'},
      html('div', {class: 'scroll'}, html('table', {}, html('tr', {}, ...headings), ...lines)),
      ...noteLines([count, ...notes].filter(Boolean)))];
}

/**
 * Does one thing at a time, and goes on while other views are shown.
 * @param {string} sql @param {(signal: AbortSignal) => Promise<HTMLElement[]>} work
 */
async function run(sql, work) {
  latest?.stopper.abort();
  const own = latest = {sql, stopper: new AbortController()};
  byId('stop').hidden = false;
  refill(byId('result'), ...noteLines(['Running...']));
  const {signal} = own.stopper;
  const shown = await work(signal).catch(
      (error) => signal.aborted ? noteLines(['Stopped']) : [problem(error)]);
  if (latest !== own) return;
  byId('stop').hidden = true;
  refill(byId('result'), ...shown);
}

/** @param {string} sql @param {AbortSignal} signal */
async function answer(sql, signal) { return resultBox(await ask('query', {sql}, signal)); }

/**
 * It runs a query when that changes, and not when the sketch does.
 * @param {Sketch} sketch
 */
export async function showSql(sketch) {
  const sql = setting('sql') ?? example(sketch);
  if (sql === latest?.sql) return;
  fieldById('statement').value = sql;
  void run(sql, (signal) => answer(sql, signal));
}

export function setUpSql() {
  const statement = fieldById('statement');
  /** @param {string|null} sql */
  const runAgain = (sql) => {
    latest?.stopper.abort();
    latest = undefined;
    change({sql});
  };
  byId('ask').addEventListener('submit', (event) => {
    event.preventDefault();
    runAgain(statement.value);
  });
  statement.addEventListener('keydown', ({key, ctrlKey, metaKey}) => {
    if (key === 'Enter' && (ctrlKey || metaKey)) runAgain(statement.value);
  });
  byId('from-filters').addEventListener('click', () => runAgain(null));
  byId('stop').addEventListener('click', () => latest?.stopper.abort());
  byId('download').addEventListener('click', () => {
    const sql = statement.value;
    void run(sql, async (signal) => {
      download('result.csv', await (await post('csv', {sql}, signal)).blob());
      return answer(sql, signal);
    });
    change({sql});
  });
}
