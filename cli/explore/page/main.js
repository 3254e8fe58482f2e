// Starts the page, and draws it again when its state or the sketch changes.

import {post} from './api.js';
import {setUpCompare, showCompare} from './compare.js';
import {button, byId, fieldById, html, refill} from './dom.js';
import {inFull} from './figures.js';
import {arrange, showOverview} from './overview.js';
import {saveView} from './save.js';
import {setUpSql, showSql} from './sql.js';
import {change, filters, setting, watch} from './state.js';

/** @typedef {import('./api.js').Sketch} Sketch */

const VIEWS = new Map(Object.entries({overview: showOverview, compare: showCompare, sql: showSql}));
const MILLISECONDS_BETWEEN_LOOKS = 1000;

/** @type {Sketch|undefined} */
let sketch;
let drawing = new AbortController();

function showChips() {
  const chips = filters().map((filter) => {
    const remove = () => {
      change({where: filters().filter((other) => other !== filter)});
      if (filters().length === 0) byId('tabs').querySelector('button')?.focus();
    };
    return html(
        'li', {class: 'chip'}, html('code', {}, filter),
        button({class: 'control', title: 'Remove', 'aria-label': `Remove ${filter}`}, remove, '×'));
  });
  refill(byId('chips'), ...chips);
  byId('clear').hidden = chips.length < 2;
}

async function draw() {
  if (!sketch) return;
  drawing.abort();
  const {signal} = drawing = new AbortController();
  const view = VIEWS.has(setting('view') ?? '') ? setting('view') ?? '' : 'overview';
  for (const tab of byId('tabs').querySelectorAll('button')) {
    tab.setAttribute('aria-pressed', `${tab.dataset.view === view}`);
    byId(tab.dataset.view ?? '').hidden = tab.dataset.view !== view;
  }
  byId('filters').hidden = view === 'sql';
  showChips();
  document.body.setAttribute('aria-busy', 'true');
  await VIEWS.get(view)?.(sketch, signal);
  if (!signal.aborted) document.body.setAttribute('aria-busy', 'false');
}

/** @param {Sketch} now */
function showHeader({files, bins, isExact, confidence, version}) {
  const name = files.length > 2 ? `${files[0]} and ${files.length - 1} more` : files.join(' and ');
  document.title = `${name} – subsum`;
  byId('files').textContent = name;
  const updated = version > 1 ? ` · updated ${new Date().toLocaleTimeString()}` : '';
  byId('facts').textContent = `${inFull(bins)} bins, ${isExact ? 'exact' : 'sampled'}${updated}`;
  byId('confidence').textContent = `${inFull(100 * confidence)}%`;
}

async function follow() {
  let trouble = '';
  try {
    /** @type {Sketch} */
    const now = await (await post('sketch', {})).json();
    if (now.problem) trouble = `This is the last version that could be read. ${now.problem}.`;
    if (now.version !== sketch?.version) {
      await arrange(now);
      showHeader(sketch = now);
      await draw();
    }
  } catch (error) {
    trouble = `${/** @type {Error} */ (error).message.trim()}.`;
  }
  if (byId('banner').textContent !== trouble) byId('banner').textContent = trouble;
  byId('banner').hidden = !trouble;
  setTimeout(follow, MILLISECONDS_BETWEEN_LOOKS);
}

for (const tab of byId('tabs').querySelectorAll('button'))
  tab.addEventListener('click', () => change({view: tab.dataset.view ?? null}));
byId('add-filter').addEventListener('submit', (event) => {
  event.preventDefault();
  change({where: [...filters(), fieldById('new-filter').value.trim()].filter(Boolean)});
  fieldById('new-filter').value = '';
});
byId('clear').addEventListener('click', () => change({where: null}));
byId('save').addEventListener(
    'click', () => saveView(`${sketch?.files[0].replace(/\.subsum$/, '') ?? 'subsum'}.html`));
setUpCompare();
setUpSql();
watch(draw);
void follow();
