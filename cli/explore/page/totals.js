// A card for the rows and one for each metric. Pressing one shows it in all the panels.

import {allOf, ask, figureAt, nameOfTotal, totalOf} from './api.js';
import {button, byId, html, refill} from './dom.js';
import {figureText, inWords} from './figures.js';
import {change, chosenMetric, filters} from './state.js';

/** @typedef {import('./api.js').Sketch} Sketch */

/**
 * Returns the number of rows, and the engine's notes.
 * @param {Sketch} sketch @param {import('./turn.js').Turn} turn
 */
export async function showTotals(sketch, turn) {
  const filter = allOf(filters()) && ` FILTER (WHERE ${allOf(filters())})`;
  const metrics = [undefined, ...sketch.metrics];
  const items = metrics.flatMap((metric) => {
    const total = totalOf(metric) + filter;
    return [total, `${total} / ${totalOf(metric)}`, metric ? `avg(${metric.sql})${filter}` : total];
  });
  const {rows: [row], notes} =
      await ask('query', {sql: `SELECT ${items.join(', ')} FROM sketch`}, turn.signal);
  await turn.waitForOthers();
  const cards = metrics.map((metric, place) => {
    const [total, share, mean] = [0, 1, 2].map((item) => figureAt(row, 9 * place + 3 * item));
    const details = [
      filter && share.value !== null && `${inWords(share, {percent: true})} of all`,
      metric && mean.value !== null && `mean ${inWords(mean)}`,
    ];
    return button(
        {class: 'box card', 'aria-pressed': `${metric === chosenMetric(sketch)}`},
        () => change({metric: metric?.name ?? null}),
        html('span', {class: 'heading'}, nameOfTotal(sketch, metric)), figureText(total),
        html('span', {class: 'muted'}, details.filter(Boolean).join(' · ')));
  });
  refill(byId('totals'), ...cards);
  return {rows: figureAt(row, 0), notes};
}
