// A time key's totals, in periods of a length that suits its range and the sample.

import {allOf, ask, figureAt, totalOf, valueAt, whereClause} from './api.js';

/** @typedef {import('./api.js').Name} Name */
/** @typedef {import('./api.js').Value} Value */
/** @typedef {{start: Value, seconds: number, figure: import('./api.js').Figure}} Point */
/** @typedef {{name: string, seconds: number, sql: string}} Period */
/** @typedef {{points: Point[], period: Period, hasAllPeriods: boolean}} Series */

const DAY = 86400;
const MOST_POINTS = 400;
const LEAST_POINTS = 12;
const MOST_ROUGHNESS = 0.8;

/** @type {[string, number][]} */
const LENGTHS = [
  ['second', 1],
  ['10 seconds', 10],
  ['minute', 60],
  ['5 minutes', 300],
  ['15 minutes', 900],
  ['30 minutes', 1800],
  ['hour', 3600],
  ['3 hours', 10800],
  ['6 hours', 21600],
  ['day', DAY],
  ['week', 7 * DAY],
  ['month', 31 * DAY],
  ['quarter', 92 * DAY],
  ['year', 366 * DAY],
];

/**
 * For each key. Most clicks change neither the sketch nor the range.
 * @type {Map<string, {question: string, periods: Period[], span: number}>}
 */
const latestPeriods = new Map();

/** The seconds at which a period starts. It is read from its text, since a bucket has no epoch. */
function startOf(/** @type {string} */ period) { return `epoch(concat(${period}))`; }

/** Whether a filter is a range of this key, as `rangeFilter` writes them. */
export function isRangeOf(/** @type {Name} */ key, /** @type {string} */ filter) {
  const bounds = filter.split(' AND ').map((part) => part.replace(/ (>=|<) '[^']*'$/, ''));
  return filter !== key.sql && bounds.every((name) => name === key.sql);
}

/**
 * The filter for the periods from `first` to `last`. It has no end if they include the latest.
 * @param {Name} key @param {Point[]} points @param {number} first @param {number} last
 */
export function rangeFilter(key, points, first, last) {
  const end = points[last + 1] ? ` AND ${key.sql} < ${points[last + 1].start.sql}` : '';
  return `${key.sql} >= ${points[first].start.sql}${end}`;
}

/**
 * The periods that the key can be cut into, shortest first, and the seconds that it spans.
 * @param {Name} key @param {string} where @param {AbortSignal} signal
 * @returns {Promise<{periods: Period[], span: number}>}
 */
async function periodsOf(key, where, signal) {
  const [early, late] = await Promise.all(['ASC LIMIT 50', 'DESC LIMIT 1'].map(async (order) => {
    const sql = `SELECT DISTINCT ${startOf(key.sql)} FROM sketch${where} ORDER BY 1 ${order}`;
    return (await ask('query', {sql}, signal)).rows.map((row) => Number(valueAt(row, 0)?.text));
  }));
  const gap = Math.min(...early.slice(1).map((seconds, place) => seconds - early[place]));
  // Days and months vary in length, so lengths are matched loosely from a day up.
  const own = LENGTHS.find(([, seconds]) => gap > 0.9 * seconds && gap < 1.05 * seconds);
  const periods = [{name: own?.[0] ?? '', seconds: own?.[1] ?? gap, sql: key.sql}];
  // Weeks do not add up to months.
  const isWeeks = gap > DAY && Math.round(gap / DAY) % 7 === 0 && (own?.[1] ?? 0) <= 7 * DAY;
  for (const [name, seconds] of isWeeks ? [] : LENGTHS) {
    if (seconds < 1.5 * gap || (seconds < DAY && gap >= 1 && seconds % gap !== 0)) continue;
    const sql = name.includes(' ') ? `time_bucket(INTERVAL '${name}', ${key.sql})` :
                                     `date_trunc('${name}', ${key.sql})`;
    periods.push({name, seconds, sql});
  }
  return {periods, span: late[0] - early[0] || 0};
}

/**
 * The typical width of an interval over its estimate. It falls as the root of a period's length.
 * @param {Point[]} points
 */
function roughnessOf(points) {
  let [widths, values] = [0, 0];
  for (const {figure} of points) {
    widths += (figure.high ?? 0) - (figure.low ?? 0);
    values += Math.abs(figure.value ?? 0);
  }
  return widths && widths / values;
}

/**
 * The key's own range picks the periods. Other filters go on the total, so that a period with no
 * matching bin still gets its 0 and its upper bound.
 * @param {import('./api.js').Sketch} sketch
 * @param {Name} key @param {Name|undefined} metric @param {string[]} filters
 * @param {AbortSignal} signal @returns {Promise<Series>}
 */
export async function seriesOf(sketch, key, metric, filters, signal) {
  const ranges = filters.filter((filter) => isRangeOf(key, filter));
  const others = allOf(filters.filter((filter) => !ranges.includes(filter)));
  const where = whereClause([`${key.sql} IS NOT NULL`, ...ranges]);
  const total = totalOf(metric) + (others && ` FILTER (WHERE ${others})`);
  const question = `${sketch.version} ${where}`;
  const known = latestPeriods.get(key.name);
  const {periods, span} =
      known?.question === question ? known : await periodsOf(key, where, signal);
  latestPeriods.set(key.name, {question, periods, span});
  const fitting = periods.filter(
      (period, place) => span / period.seconds < MOST_POINTS || place === periods.length - 1);
  /** @param {Period} period @returns {Promise<Series>} */
  const seriesIn = async (period) => {
    const sql = `SELECT ${period.sql}, ${startOf(period.sql)}, ${total} FROM sketch${where}
                 GROUP BY ${period.sql} ORDER BY 2`;
    const {rows, notes} = await ask('query', {sql}, signal);
    const points = rows.map((row) => {
      const start = /** @type {Value} */ (valueAt(row, 0));
      return {start, seconds: Number(valueAt(row, 1)?.text), figure: figureAt(row, 2)};
    });
    return {points, period, hasAllPeriods: !/be missing|Misra-Gries/.test(notes.join())};
  };
  const finest = await seriesIn(fitting[0]);
  const enough = fitting[0].seconds * (roughnessOf(finest.points) / MOST_ROUGHNESS) ** 2;
  const longer = fitting.filter(({seconds}) => span / seconds >= LEAST_POINTS - 1);
  const chosen = longer.find(({seconds}) => seconds >= enough) ?? longer.pop() ?? fitting[0];
  return chosen === fitting[0] ? finest : seriesIn(chosen);
}
