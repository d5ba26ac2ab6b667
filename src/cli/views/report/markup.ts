import type { Bins } from '../../../core/analysis/statistics/measures.js';
import type { VlReport } from '../../../core/analysis/statistics/report.js';
import { escapeMarkup } from '../../../core/support/markup.js';
import { round } from '../../../core/support/values.js';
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

const [WIDTH, BASE, TALLEST] = [240, 82, 64];

const label = (x: number, y: number, text: string): string =>
  `<text x="${x}" y="${y}"${x > 0 ? ' class="end"' : ''}>${text}</text>`;

function histogram(kind: 'gap' | 'skew', bins: Bins | undefined): string {
  const title = kind === 'gap' ? 'Gap on a bus' : 'Skew, B minus A';
  if (!bins) return `<div class="note">${title}: none seen</div>`;
  const { start, width, values } = bins;
  const edge = (i: number): string =>
    kind === 'gap' ? `${round((start + i * width) / 1000)} ms` : `${round(start + i * width, 2)} µs`;
  const top = Math.max(...values);
  // A bin with anything in it stays visible, since the rare outlier is what a reader is looking for.
  const bars = values.map(
    (count, i) =>
      `V${BASE - (count && Math.max(2, Math.round((TALLEST * count) / top)))}H${Math.round((WIDTH * (i + 1)) / values.length)}`,
  );
  const labels =
    label(0, 11, title) +
    label(WIDTH, 11, `tallest ${top}`) +
    label(0, 96, edge(0)) +
    label(WIDTH, 96, edge(values.length));
  return `<svg viewBox="0 0 ${WIDTH} 100" role="img"><path class="${kind}" d="M0 ${BASE}${bars.join('')}V${BASE + 0.5}H0"/>${labels}</svg>`;
}

/** A VL's gaps and skew. `row` is its place in the table of VLs, whose filter hides it too. */
export function card({ vl, name, tap, histograms }: VlReport, row: number): string {
  const title = `VL ${vl ?? '?'} ${shown([name, tap].filter(Boolean).join(' at '))}`;
  return `<div class="card" data-row="${row}"><h3>${title}</h3>${histogram('gap', histograms?.gapUs)}${histogram('skew', histograms?.skewUs)}</div>`;
}
