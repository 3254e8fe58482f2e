// Numbers as text and as bars. An exact one has every digit; an estimate has ≈ and its interval.

import {html} from './dom.js';

/** @typedef {import('./api.js').Figure} Figure */
/** @typedef {import('./api.js').Value} Value */
/** @typedef {{sign?: boolean, percent?: boolean}} Style */

/** @type {Map<string, Intl.NumberFormat>} Making a format is slow. */
const formats = new Map();

/** @param {number} number @param {object} options @returns {string} */
function format(number, options) {
  const key = JSON.stringify(options);
  const known = formats.get(key) ?? new Intl.NumberFormat('en-US', options);
  formats.set(key, known);
  return known.format(number).replace('-', '−');
}

/** @param {Figure} figure @returns {boolean} */
export function isExact({value, low, high}) {
  return low === high && (low !== null || value === null);
}

/**
 * Three digits, as in 12.3K.
 * @param {number} number @returns {string}
 */
export function brief(number) {
  return format(number, {notation: 'compact', maximumSignificantDigits: 3});
}

/** @param {number} number @returns {string} */
export function inFull(number) {
  return format(
      number, Math.abs(number) >= 100 ? {maximumFractionDigits: 2} : {maximumSignificantDigits: 5});
}

/**
 * An estimate gets the digits that its interval supports, and bounds are rounded outwards.
 * @param {Figure} figure @param {Style} style @returns {{value: string, range: string}}
 */
function spell(figure, {sign = false, percent = false} = {}) {
  const [value, low, high] =
      [figure.value, figure.low, figure.high].map((one) => one && (percent ? 100 * one : one));
  const unit = percent ? '%' : '';
  /** @param {number} number @param {string} text */
  const marked = (number, text) => `${sign && number > 0 ? '+' : ''}${text}${unit}`;
  if (isExact(figure)) {
    const spellExact = percent ? brief : inFull;
    return {value: value === null ? 'NULL' : marked(value, spellExact(value)), range: ''};
  }
  if (low === null || high === null)
    return {value: `≈ ${marked(value ?? 0, brief(value ?? 0))}`, range: 'no interval'};
  const step = 10 ** Math.floor(Math.log10(Math.min(high - low, Number.MAX_VALUE) / 5));
  /** @param {number} number @param {(steps: number) => number} round */
  const rounded = (number, round) => {
    const own = Math.min(step, 10 ** Math.floor(Math.log10(Math.abs(number) || step)));
    const near = round(number / own) * own || 0;  // A small number keeps its first digit.
    const notation = Math.abs(near) >= 1e4 && step >= 100 ? 'compact' : 'standard';
    return marked(near, format(near, {notation, maximumSignificantDigits: 12}));
  };
  return {
    value: value === null ? 'unknown' : `≈ ${rounded(value, Math.round)}`,
    range: `${rounded(low, Math.floor)} to ${rounded(high, Math.ceil)}`,
  };
}

/** @param {Figure} figure @param {Style} style @returns {string} */
export function inWords(figure, style = {}) {
  const {value, range} = spell(figure, style);
  return range ? `${value} (${range})` : value;
}

/** @param {Figure} figure @param {Style} style @returns {HTMLElement} */
export function figureText(figure, style = {}) {
  const {value, range} = spell(figure, style);
  return html(
      'span', {class: range ? 'figure estimate' : 'figure'}, html('span', {class: 'number'}, value),
      html('span', {class: 'range'}, range || 'exact'));
}

/**
 * A key's value, set apart if it is NULL or empty.
 * @param {Value|null} value
 */
export function valueText(value) {
  if (value?.text.trim()) return html('span', {class: 'value'}, value.text);
  return html('span', {class: 'value missing'}, value ? value.sql : 'NULL');
}

/**
 * One bar for each figure, on a shared scale that includes 0.
 * @param {Figure[]} figures @returns {HTMLElement[]}
 */
export function bars(figures) {
  const ends = figures.flatMap(({value, low, high}) => [value ?? 0, low ?? 0, high ?? 0]);
  const left = Math.min(0, ...ends);
  const width = Math.max(0, ...ends) - left || 1;
  /** @param {string} name @param {number} one @param {number} other */
  const stretch = (name, one, other) => {
    const made = html('span', {class: name});
    made.style.left = `${100 * (Math.min(one, other) - left) / width}%`;
    made.style.width = `${100 * Math.abs(one - other) / width}%`;
    return made;
  };
  return figures.map((figure) => {
    const value = figure.value ?? 0;
    return html(
        'span', {class: isExact(figure) ? 'track' : 'track estimate'},
        stretch(value < 0 ? 'bar negative' : 'bar', 0, value),
        !isExact(figure) && stretch('whisker', figure.low ?? value, figure.high ?? value));
  });
}
