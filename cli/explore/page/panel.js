// One key column's heaviest values, as bars.

import {allOf, ask, figureAt, totalOf, valueAt, whereClause} from './api.js';
import {button, html, problem, refill} from './dom.js';
import {bars, figureText, inWords, valueText} from './figures.js';
import {drilledLevel, levelsOf} from './levels.js';
import {change, chosenMetric, filters, setting} from './state.js';

/** @typedef {import('./api.js').Name} Name */
/** @typedef {import('./api.js').Result} Result */
/** @typedef {import('./api.js').Sketch} Sketch */
/** @typedef {import('./levels.js').Level} Level */

const FEW = 8;
const MANY = 100;

export class Panel {
  /** @param {Name} key @param {Result} heaviest Its heaviest values, with no filter. */
  constructor(key, heaviest) {
    this.key = key;
    this.levels = levelsOf(key, heaviest);
    this.search = html('input', {
      type: 'search',
      placeholder: 'Search',
      'aria-label': `Search ${key.text}`,
      spellcheck: 'false',
    });
    this.search.addEventListener(
        'input',
        () => change({[`search.${key.name}`]: this.search.value || null}, {isPassing: true}));
    this.switches = html('div', {class: 'switches control'});
    this.body = html('div', {class: 'body'});
    this.body.addEventListener('keydown', (event) => this.moveFocus(event));
    this.element = html(
        'section', {class: 'box panel', 'aria-label': key.text},
        html('div', {class: 'top'}, html('h2', {}, key.text), this.switches, this.search),
        this.body);
  }

  /**
   * Unless a level was picked, it shows the finest at which the heaviest value is not noise.
   * @param {Sketch} sketch @param {import('./turn.js').Turn} turn
   */
  async show(sketch, turn) {
    const {signal} = turn;
    const search = setting(`search.${this.key.name}`) ?? '';
    if (this.search.value !== search) this.search.value = search;
    const count = setting(`more.${this.key.name}`) ? MANY : FEW;
    const drilled = drilledLevel(this.levels, filters());
    const picked = this.levels.findIndex(({label}) => label === setting(`level.${this.key.name}`));
    const isFree = picked < 0 && drilled === 0;
    /** @param {Level} level */
    const heaviest = ({by, sql}) => {
      const matches = search && `contains(lower(CAST(${sql} AS TEXT)), lower(:search))`;
      const [metric, tests] = [chosenMetric(sketch), [...filters(), matches]];
      const k = `${count + 1}`;
      if (!metric?.isSigned)
        return ask('top', {by, k, metric: metric?.name, where: allOf(tests), search}, signal);
      const byMagnitude = `SELECT ${sql}, ${totalOf(metric)} FROM sketch${whereClause(tests)}
                           GROUP BY 1 ORDER BY abs(${totalOf(metric)}) DESC LIMIT ${k}`;
      return ask('query', {sql: byMagnitude, search}, signal);
    };
    try {
      let shown = isFree ? this.levels.length - 1 : Math.max(drilled, picked);
      let result = await heaviest(this.levels[shown]);
      while (isFree && !search && shown > 0 && result.columns[1].noiseRows.includes(0))
        result = await heaviest(this.levels[--shown]);
      await turn.waitForOthers();
      this.showSwitches(shown, drilled);
      refill(
          this.body, this.list(result, this.levels[shown], count),
          this.foot(result, count, search));
    } catch (error) {
      if (!signal.aborted) refill(this.body, problem(error));
    }
  }

  /** @param {number} shown @param {number} drilled */
  showSwitches(shown, drilled) {
    const switches = this.levels.map(({label, title}, place) => {
      const pick = () => change({[`level.${this.key.name}`]: label});
      const made = button({title, 'aria-pressed': `${place === shown}`}, pick, label);
      made.disabled = place < drilled;
      return made;
    });
    refill(this.switches, ...(switches.length > 1 ? switches : []));
  }

  /** @param {Result} result @param {Level} level @param {number} count @returns {HTMLElement} */
  list(result, level, count) {
    const rows = result.rows.slice(0, count);
    const figures = rows.map((row) => figureAt(row, 1));
    const tracks = bars(figures);
    /** @param {string} test */
    const add = (test) =>
        change({where: [...filters(), `${level.sql} ${test}`], [`search.${this.key.name}`]: null});
    return html('ol', {}, ...rows.map((row, place) => {
      const value = valueAt(row, 0);
      const text = value?.text ?? 'NULL';
      const isNoise = result.columns[1].noiseRows.includes(place);
      const remark = isNoise ? ', which may be noise' : '';
      return html(
          'li', {class: isNoise ? 'noise' : ''},
          button(
              {
                class: 'pick',
                tabindex: place === 0 ? 0 : -1,
                title: `${text}: ${inWords(figures[place])}${remark}`,
              },
              () => add(value ? `= ${value.sql}` : 'IS NULL'), valueText(value),
              isNoise && html('span', {class: 'tag'}, 'may be noise'), figureText(figures[place]),
              tracks[place]),
          button(
              {
                class: 'exclude control',
                tabindex: -1,
                title: 'Exclude',
                'aria-label': `Exclude ${text}`
              },
              () => add(`IS NOT ${value?.sql ?? 'NULL'}`), '⊘'));
    }));
  }

  /** @param {Result} result @param {number} count @param {string} search @returns {HTMLElement} */
  foot(result, count, search) {
    const missing = result.notes.join('\n').match(/groups (.* may be missing)|Misra-Gries.*/);
    const none = search ? `No value here contains “${search}”. ` : 'No value passes the filters. ';
    const name = `more.${this.key.name}`;
    const isCut = result.rows.length > count;
    const limits = missing?.[1] ? `Values ${missing[1]}.` : missing?.[0];
    return html(
        'div', {class: 'foot'},
        html(
            'span', {class: 'note'}, result.rows.length === 0 && none,
            isCut && count === MANY && `These are the first ${MANY}; search for others. `, limits),
        (isCut || count === MANY) &&
            button(
                {class: 'quiet control'}, () => change({[name]: count === MANY ? null : 'yes'}),
                count === MANY ? 'Fewer' : 'More'));
  }

  /**
   * A list is one stop for the Tab key, and arrows move within it.
   * @param {KeyboardEvent} event
   */
  moveFocus(event) {
    const steps =
        new Map([['ArrowDown', 2], ['ArrowUp', -2], ['ArrowRight', 1], ['ArrowLeft', -1]]);
    const buttons = [...this.body.querySelectorAll('li button')];
    const place = buttons.findIndex((one) => one === event.target);
    const step = steps.get(event.key);
    if (place < 0 || !step || event.altKey) return;
    event.preventDefault();
    /** @type {HTMLElement|undefined} */ (buttons[place + step])?.focus();
  }
}
