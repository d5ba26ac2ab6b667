import { escapeMarkup } from '../../../core/support/markup.js';
import type { Grid } from '../table.js';

/** Users' text, as text. */
export const shown = (text: string | number): string => escapeMarkup(String(text));

export const noteOf = (text: string): string => `<p class="note">${shown(text)}</p>`;

/** As many of the parts as fit in a budget of bytes, and then a sentence that says what is missing. */
export function within(bytes: number, parts: readonly string[], what: string): { html: string; rest: string } {
  let size = 0;
  const kept = parts.filter((part) => (size += Buffer.byteLength(part) + 1) <= bytes);
  const rest =
    kept.length < parts.length
      ? `This page has room for only the first ${kept.length} of ${parts.length} ${what}. Use --json for them all.`
      : '';
  return { html: kept.join('\n'), rest: rest && `<p class="bad">${rest}</p>` };
}

/** A table that the page's script makes sortable. */
export function table(id: string, { head, rows }: Grid, bytes: number, what: string): string {
  const cellOf = (cell: Grid['rows'][number][number]): string =>
    typeof cell === 'object' ? `<td class="bad">${shown(cell.text)}` : `<td>${shown(cell ?? '–')}`;
  const { html, rest } = within(
    bytes,
    rows.map((row) => `<tr>${row.map(cellOf).join('')}`),
    what,
  );
  const titles = head.map((title) => `<th><button>${title}</button>`).join('');
  return `<div class="scroll"><table id="${id}" class="sortable"><thead><tr>${titles}<tbody>${html}</table></div>${rest}`;
}
