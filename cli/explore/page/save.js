// The current view as one file, with no script, no control and no trace of the server.

import {download, html} from './dom.js';

/** @param {Element} field @returns {string} */
function textOf(field) {
  if (field instanceof HTMLSelectElement) return field.selectedOptions[0]?.text ?? '';
  const {value, type, placeholder} = /** @type {HTMLInputElement} */ (field);
  return type === 'search' ? value && `contains “${value}”` : value || placeholder;
}

/** @param {string} name */
export function saveView(name) {
  const fields = 'input, select, textarea';
  const texts = [...document.body.querySelectorAll(fields)].map(textOf);
  const body = /** @type {HTMLElement} */ (document.body.cloneNode(true));
  body.querySelectorAll(fields).forEach((field, place) => {
    if (!field.matches('[hidden]')) field.replaceWith(html('code', {}, texts[place]));
  });
  for (const part of body.querySelectorAll('.control, [hidden], noscript')) part.remove();
  for (const button of body.querySelectorAll('button')) {
    const still = html('div', {}, ...button.childNodes);
    for (const {name, value} of button.attributes) still.setAttribute(name, value);
    button.replaceWith(still);
  }
  for (const part of body.querySelectorAll('[tabindex]')) part.removeAttribute('tabindex');
  body.className = 'saved';
  body.querySelector('footer')?.append(html('span', {}, `Saved ${new Date().toLocaleString()}`));
  const head = html(
      'head', {}, html('meta', {charset: 'utf-8'}), html('meta', {
        'http-equiv': 'Content-Security-Policy',
        content: `default-src 'none'; style-src 'unsafe-inline'`,
      }),
      html('meta', {name: 'viewport', content: 'width=device-width, initial-scale=1'}),
      html('title', {}, document.title),
      html(
          'style', {},
          [...document.styleSheets[0].cssRules].map((rule) => rule.cssText).join('\n')));
  const page = html('html', {lang: 'en'}, head, body).outerHTML;
  download(name, new Blob([`<!doctype html>\n${page}\n`], {type: 'text/html'}));
}
