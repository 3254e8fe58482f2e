// Where a chart's axes are labelled.

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const LEAST_SPACING = 72;

/**
 * Round numbers, ascending, that span 0 and all the values.
 * @param {number[]} values
 */
export function valueTicks(values) {
  const [least, most] = [Math.min(0, ...values), Math.max(0, ...values)];
  const rough = (most - least) / 4 || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(least / step);
  const count = Math.max(2, Math.ceil(most / step) - first + 1);
  return Array.from({length: count}, (_, place) => (first + place) * step);
}

/**
 * Labels where the year, the month, the day and so on change, coarsest first while there is room.
 * They are cut from the engine's ISO text, so they are in the sketch's zone and not the browser's.
 * @param {import('./series.js').Point[]} points @param {number[]} places @param {number} end
 * @returns {{place: number, label: string}[]}
 */
export function timeTicks(points, places, end) {
  /** @param {string} text */
  const month = (text) => MONTHS[Number(text.slice(5, 7)) - 1];
  /** @param {string} text */
  const day = (text) => `${month(text)} ${Number(text.slice(8, 10)) || text.slice(0, 4)}`;
  /** @param {number} length @returns {(text: string) => string} */
  const start = (length) => (text) => text.slice(0, length);
  /** @param {number} count @returns {(text: string) => string} */
  const hours = (count) => (text) => text.slice(0, 10) + Math.floor(+text.slice(11, 13) / count);
  /** @param {string} text */
  const clock = (text) => text.slice(11, 16);
  const units = [
    [start(4), start(4)], [start(7), month], [start(10), day], [hours(12), clock],
    [hours(6), clock], [hours(3), clock], [start(13), clock], [start(15), clock],
    [start(16), clock], [start(19), (/** @type {string} */ text) => text.slice(11, 19)]
  ];
  const texts = points.map((point) => point.start.text);
  const ticks = [{place: places[0], label: day(texts[0])}];
  for (const [keyOf, labelOf] of units) {
    const changes = [...texts.keys()].filter(
        (at) => at > 0 && keyOf(texts[at]) !== keyOf(texts[at - 1]) && places[at] < end);
    const isCrowded = changes.length * LEAST_SPACING > end;
    if (isCrowded && ticks.length > 2) break;
    for (const at of changes) {
      if (ticks.every(({place}) => Math.abs(place - places[at]) >= LEAST_SPACING))
        ticks.push({place: places[at], label: labelOf(texts[at])});
    }
    if (isCrowded) break;
  }
  return ticks;
}
