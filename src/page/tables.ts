const words = new Intl.Collator('en', { numeric: true });

/** A range such as 3.9–4.1 sorts by its upper end, and a cell with no value comes lowest. */
function numberIn(text: string): number {
  const upperEnd = text.split(/–|\.\./).at(-1);
  return text === '–' ? -Infinity : Number(upperEnd?.replace('?', ''));
}

function compare(a: string, b: string): number {
  const [x, y] = [numberIn(a), numberIn(b)];
  return x === y ? 0 : x - y || words.compare(a, b);
}

/** A click on a title sorts by its column, and a second one turns the order round. */
export function makeSortable(table: HTMLTableElement): void {
  const titles = [...table.querySelectorAll('th')];
  const [body] = table.tBodies;
  for (const [column, title] of titles.entries())
    title.addEventListener('click', () => {
      const sign = title.ariaSort === 'ascending' ? -1 : 1;
      for (const other of titles) other.ariaSort = null;
      title.ariaSort = sign > 0 ? 'ascending' : 'descending';
      const cell = (row: HTMLTableRowElement): string => row.cells[column]?.textContent.trim() ?? '';
      body?.append(...[...body.rows].sort((a, b) => sign * compare(cell(a), cell(b))));
    });
}

/** Hides the VLs whose number, name and tap do not hold the typed text, and their histograms with them. */
export function makeFilter(input: HTMLInputElement, table: HTMLTableElement): void {
  const rows = [...(table.tBodies[0]?.rows ?? [])];
  const columns = [...table.querySelectorAll('th')].flatMap((title, i) =>
    ['VL', 'name', 'tap'].includes(title.textContent) ? i : [],
  );
  const cards = [...document.querySelectorAll<HTMLElement>('.card')];
  input.addEventListener('input', () => {
    const wanted = input.value.trim().toLowerCase();
    for (const row of rows) row.hidden = !columns.some((i) => row.cells[i]?.textContent.toLowerCase().includes(wanted));
    for (const card of cards) card.hidden = rows[Number(card.dataset.row)]?.hidden ?? false;
  });
}
