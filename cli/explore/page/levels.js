// The levels at which a column can be shown: its prefixes, coarsest first, and then its values.

import {valueAt} from './api.js';

/** @typedef {import('./api.js').Name} Name */
/** @typedef {import('./api.js').Result} Result */
/** @typedef {{label: string, title: string, sql: string, by: string}} Level */

const ADDRESS = /^(\d+\.\d+\.\d+\.\d+(:\d+)?|\[?([\da-f]*:){2}[\da-f:.]*(%\w+)?(\](:\d+)?)?)$/i;
const CLOCK_OR_MAC = /^\d\d?:\d\d:[\d.]+$|^(\w\w:){5}\w\w$/;

/**
 * @param {Name} key @param {Result} heaviest Its heaviest values, which show what kind it is.
 * @returns {Level[]}
 */
export function levelsOf(key, heaviest) {
  const texts = heaviest.rows.flatMap((row) => valueAt(row, 0)?.text ?? []);
  /** @param {(text: string) => boolean} fits */
  const hasMostly = (fits) => 2 * texts.filter(fits).length > texts.length;
  /** @param {string} label @param {string} title @param {string} sql @returns {Level} */
  const prefix = (label, title, sql) => ({label, title, sql, by: sql});
  /** @type {Level[]} */
  let prefixes = [];
  if (hasMostly((text) => ADDRESS.test(text) && !CLOCK_OR_MAC.test(text))) {
    /** @param {string} text */
    const isV6 = (text) => !text.includes('.');
    prefixes = [[8, 32], [16, 48], [24, 64]].map(([v4, v6]) => {
      const lengths = texts.some(isV6) ? `${v4}, ${v6}` : `${v4}`;
      const title = `Subnets: /${v4} in IPv4${texts.some(isV6) ? ` and /${v6} in IPv6` : ''}`;
      return prefix(`/${hasMostly(isV6) ? v6 : v4}`, title, `subnet(${key.sql}, ${lengths})`);
    });
  } else if (hasMostly((text) => /^(\w+:\/)?\//.test(text))) {
    const first = hasMostly((text) => text.startsWith('/')) ? 1 : 0;
    prefixes = [first, first + 1, first + 2].map(
        (depth) => prefix(
            depth ? '/a/b/c'.slice(0, 2 * depth) : 'host', `Paths cut to a depth of ${depth}`,
            `path_prefix(${key.sql}, ${depth})`));
  }
  return [...prefixes, {label: 'whole', title: 'Whole values', sql: key.sql, by: key.name}];
}

/**
 * The level below the finest prefix that a filter has picked.
 * @param {Level[]} levels @param {string[]} filters @returns {number}
 */
export function drilledLevel(levels, filters) {
  const picked = levels.map(({sql}) => filters.some((filter) => filter.startsWith(`${sql} = `)));
  return Math.min(picked.lastIndexOf(true) + 1, levels.length - 1);
}
