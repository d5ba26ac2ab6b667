// The script of an HTML report. It runs in a browser, and the build puts it and its styles into dist/lib.
import { drawCharts } from './charts.js';
import type { PageData } from './data.js';
import { makeFilter, makeSortable } from './tables.js';

for (const table of document.querySelectorAll<HTMLTableElement>('table.sortable')) makeSortable(table);
const [filter, vls] = [document.querySelector('input'), document.querySelector<HTMLTableElement>('#vls')];
if (filter && vls) makeFilter(filter, vls);
const [place, data] = [document.getElementById('charts'), document.getElementById('data')];
if (place && data) drawCharts(place, JSON.parse(data.textContent) as PageData);
