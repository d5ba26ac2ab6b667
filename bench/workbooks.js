import { seededRandom } from '../src/core/support/random.js';
import { drawAircraft, drawSheets } from '../test/support/documents.js';
import { writeWithOpenpyxl } from '../test/support/workbooks.js';
import { median, peak, show } from './measure.js';

export async function workbooks(scratch) {
  for (const [shape, signals] of [
    ['three sheets', 5],
    ['three sheets', 10],
    ['three sheets', 20],
    ['three sheets', 40],
    ['flat', 10],
  ]) {
    const random = seededRandom(1);
    const aircraft = drawAircraft(random, { vls: 500, ports: 4, signals }).map((vl) => ({ ...vl, LMax: 400 }));
    const sheets = drawSheets(aircraft, random, shape);
    // A board runs at most 664 ports at once.
    const disabled = {
      name: 'Off',
      rows: [['VL ID', 'VL enabled'], ...aircraft.slice(166).map(({ vlid }) => [vlid, 'no'])],
    };
    const path = writeWithOpenpyxl(scratch.path('icd.xlsx'), [...sheets, disabled]);
    const runs = [];
    for (let i = 0; i < 3; i++) runs.push(await peak(['config', 'validate', path]));
    const [time, memory] = [median(runs.map((run) => run.time)), median(runs.map(({ megabytes }) => megabytes))];
    show(
      `2,000 ports and ${2000 * signals} signals, ${shape}`,
      `${time} s, ${Math.round(memory)} MB`,
      signals === 10 && 'under 3 s and 300 MB',
      time < 3 && memory < 300,
    );
  }
}
