// A time key as a line with a band, on which a range can be picked.

import {nameOfTotal} from './api.js';
import {html, problem, refill, svg} from './dom.js';
import {brief, inWords, isExact} from './figures.js';
import {isRangeOf, rangeFilter, seriesOf} from './series.js';
import {change, chosenMetric, filters} from './state.js';
import {timeTicks, valueTicks} from './ticks.js';

/** @typedef {import('./api.js').Name} Name */
/** @typedef {import('./series.js').Point} Point */
/** @typedef {import('./series.js').Series} Series */

const HEIGHT = 170;
const INSET = {
  left: 46,
  right: 10,
  top: 8,
  bottom: 22
};
const HINT = 'Drag to pick a range';

export class Chart {
  /** @param {Name} key */
  constructor(key) {
    this.key = key;
    /** @type {Series|undefined} */
    this.series = undefined;
    /** @type {number[]} Where each point is drawn. */
    this.places = [];
    /** @type {number|undefined} The point under the pointer or the arrow keys. */
    this.cursor = undefined;
    /** @type {number|undefined} The point from which a range is being picked. */
    this.anchor = undefined;
    this.marker = svg('rect', {class: 'marker control', y: INSET.top, width: 0});
    this.marker.setAttribute('height', `${HEIGHT - INSET.top - INSET.bottom}`);
    this.caption = html('span', {class: 'muted'});
    this.readout = html('span', {class: 'readout control', 'aria-live': 'polite'}, HINT);
    this.plot = html('div', {
      class: 'plot',
      tabindex: 0,
      role: 'application',
      'aria-label': `${key.text}. Arrows move, Shift and arrows pick a range, and Enter filters`,
    });
    this.element = html(
        'section', {class: 'box chart', 'aria-label': key.text},
        html('div', {class: 'top'}, html('h2', {}, key.text), this.caption, this.readout),
        this.plot);
    this.listen();
    new ResizeObserver(() => this.draw()).observe(this.plot);
  }

  /** @param {import('./api.js').Sketch} sketch @param {import('./turn.js').Turn} turn */
  async show(sketch, turn) {
    const {signal} = turn;
    const metric = chosenMetric(sketch);
    try {
      const series = await seriesOf(sketch, this.key, metric, filters(), signal);
      await turn.waitForOthers();
      if (this.anchor !== undefined) return;  // A live sketch must not move under a drag.
      this.series = series;
      const isSure = series.points.every(({figure}) => isExact(figure));
      const total =
          nameOfTotal(sketch, metric) + (series.period.name && ` per ${series.period.name}`);
      this.caption.textContent =
          [total, sketch.zone, isSure ? 'exact' : 'estimated'].filter(Boolean).join(', ');
      this.draw();
    } catch (error) {
      if (signal.aborted) return;
      this.series = undefined;
      refill(this.plot, problem(error));
    }
  }

  draw() {
    const width = this.plot.clientWidth;
    if (!this.series || width === 0) return;
    const {points} = this.series;
    if (points.length === 0) {
      this.places = [];
      refill(this.plot, html('p', {class: 'note'}, 'No time passes the filters.'));
      return;
    }
    const start = points[0].seconds;
    const span = points[points.length - 1].seconds - start;
    /** @param {number} seconds */
    const x = (seconds) =>
        INSET.left + (width - INSET.left - INSET.right) * (span ? (seconds - start) / span : 0.5);
    const levels = valueTicks(points.flatMap(({figure}) => [figure.low ?? 0, figure.high ?? 0]));
    const [least, most] = [levels[0], levels[levels.length - 1]];
    /** @param {number|null} value */
    const y = (value) =>
        INSET.top + (HEIGHT - INSET.top - INSET.bottom) * (most - (value ?? 0)) / (most - least);
    this.places = points.map(({seconds}) => x(seconds));

    const grid = levels.flatMap(
        (level) =>
            [svg('path', {class: 'grid', d: `M${INSET.left},${y(level)}H${width - INSET.right}`}),
             svg('text', {x: INSET.left - 6, y: y(level) + 4, 'text-anchor': 'end'},
                 brief(level))]);
    const times = timeTicks(points, this.places, width - 30)
                      .map(
                          ({place, label}) => svg(
                              'text', {x: place, y: HEIGHT - 5, 'text-anchor': 'middle'}, label));
    const lines = runsOf(this.series).flatMap((run) => {
      /** @param {'value'|'low'|'high'} part */
      const along = (part) => run.map(({seconds, figure}) => `${x(seconds)},${y(figure[part])}`);
      const band = `M${[...along('high'), ...along('low').reverse()].join('L')}Z`;
      const isSure = run.every(({figure}) => isExact(figure));
      const line = `M${along('value').join('L')}${run.length === 1 ? 'h0' : ''}`;
      return [
        !isSure && svg('path', {class: 'band', d: band}),
        svg('path',
            {class: `line ${
                 run.length === 1 ? 'dot' :
                     isSure       ? '' :
                                    'estimate'}`,
             d: line}),
      ];
    });
    refill(
        this.plot,
        svg('svg', {viewBox: `0 0 ${width} ${HEIGHT}`, 'aria-hidden': 'true'}, ...grid, ...times,
            ...lines, this.marker));
    this.mark(this.cursor);
  }

  /** @param {number|undefined} cursor */
  mark(cursor) {
    const points = this.series?.points ?? [];
    this.cursor = cursor === undefined || points.length === 0 ?
        undefined :
        Math.max(0, Math.min(cursor, points.length - 1));
    const [first, last] = this.picked();
    const [from, to] = [points[first], points[last]];
    this.marker.setAttribute('x', `${from ? this.places[first] - 1 : 0}`);
    this.marker.setAttribute('width', `${from ? this.places[last] - this.places[first] + 2 : 0}`);
    this.readout.textContent = !from ? HINT :
        from === to                  ? `${from.start.text}: ${inWords(from.figure)}` :
                                       `${from.start.text} to ${to.start.text}`;
  }

  /** The first and the last point of the range so far. */
  picked() {
    const ends = [this.cursor ?? -1, this.anchor ?? this.cursor ?? -1];
    return [Math.min(...ends), Math.max(...ends)];
  }

  applyRange() {
    const [first, last] = this.picked();
    this.anchor = undefined;
    this.mark(undefined);
    if (!this.series || first < 0) return;
    const {points} = this.series;
    const old = filters().filter((filter) => isRangeOf(this.key, filter));
    // Past the last point that is shown, the range ends where it did before.
    const oldEnd = last === points.length - 1 && old.join(' AND ').match(/ < '[^']*'/);
    const range = rangeFilter(this.key, points, first, last) +
        (oldEnd ? ` AND ${this.key.sql}${oldEnd[0]}` : '');
    change({where: [...filters().filter((filter) => !old.includes(filter)), range]});
  }

  listen() {
    /** @param {PointerEvent} event */
    const nearest = (event) => {
      const x = event.clientX - this.plot.getBoundingClientRect().left;
      const distances = this.places.map((place) => Math.abs(place - x));
      return distances.indexOf(Math.min(...distances));
    };
    const cancel = () => {
      this.anchor = undefined;
      this.mark(undefined);
    };
    this.plot.addEventListener('pointerdown', (event) => {
      if (event.button !== 0) return;
      this.plot.setPointerCapture(event.pointerId);
      this.anchor = nearest(event);
      this.mark(this.anchor);
    });
    this.plot.addEventListener('pointermove', (event) => this.mark(nearest(event)));
    this.plot.addEventListener('pointerup', () => this.anchor === undefined || this.applyRange());
    for (const name of ['pointerleave', 'pointercancel', 'blur'])
      this.plot.addEventListener(name, cancel);
    this.plot.addEventListener('keydown', (event) => {
      const step = new Map([
                     ['ArrowLeft', -1], ['ArrowRight', 1], ['PageUp', -10], ['PageDown', 10],
                     ['Home', -Infinity], ['End', Infinity]
                   ]).get(event.key);
      if (event.key === 'Enter') this.applyRange();
      if (event.key === 'Escape') cancel();
      if (!step || event.altKey) return;
      event.preventDefault();
      this.anchor = event.shiftKey ? this.anchor ?? this.cursor ?? 0 : undefined;
      this.mark((this.cursor ?? -1) + step);
    });
  }
}

/**
 * The stretches that are drawn as one line. Periods that the answer lacks are drawn as 0 if it has
 * every period with rows, and are otherwise left blank.
 * @param {Series} series @returns {Point[][]}
 */
function runsOf({points, period, hasAllPeriods}) {
  const runs = [[points[0]]];
  const figure = {value: 0, low: 0, high: 0};
  for (const [place, point] of points.slice(1).entries()) {
    const [from, to] = [points[place].seconds + period.seconds, point.seconds - period.seconds];
    const hasGap = point.seconds - from > period.seconds / 2;
    if (hasGap && !hasAllPeriods) runs.push([]);
    const zeros = hasGap && hasAllPeriods ? [from, Math.max(from, to)] : [];
    runs[runs.length - 1].push(...zeros.map((seconds) => ({...point, seconds, figure})), point);
  }
  return runs;
}
