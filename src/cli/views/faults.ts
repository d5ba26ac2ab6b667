import type { Fault } from '../../core/link/faults.js';
import { out } from '../process/output.js';
import { note } from '../process/terminal.js';
import { printTable } from './table.js';

export function printFaults(faults: Fault[], json: boolean): void {
  if (json) out.json({ faults });
  else if (faults.length === 0) note('no fault is set');
  else {
    const rows = faults.map(({ vl, bus, seed, delayMs, babble, ...chances }) => {
      const effects = Object.entries(chances).map(
        ([name, chance]) => `${name.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)} ${chance}`,
      );
      return [
        vl,
        bus,
        seed,
        [...effects, ...(delayMs ? [`delay ${delayMs} ms`] : []), ...(babble ? ['babble'] : [])].join(', '),
      ];
    });
    printTable(['VL', 'bus', 'seed', 'faults'], rows);
  }
}
