import type { Direction } from '../../src/core/config/model.js';
import { port, range, signal, vl, xml } from './xml.js';

/** 156 VLs at BAG 1 ms: 312,000 frames a second once they have all been written. */
export const floodSide = (direction: Direction) =>
  xml(
    range(156, (i) =>
      vl({ vlid: i, direction, LMax: 64 }, port({ name: `P${i}`, port_type: 'Sampling', d_size: 17, period: 1 })),
    ),
  );

/** 500 ports that share this many signals. */
export function manySignals(count: number) {
  const signals = range(count / 500, (i) => signal({ name: `signal_${i}`, type: 'uint32', offset: 4 * i, unit: 'ft' }));
  const sampling = (i: number) =>
    port({ name: `S${i}`, port_type: 'Sampling', d_size: 4 * signals.length }, ...signals);
  return xml(range(500, (i) => vl({ vlid: 1000 + i, bag: 128, LMax: 900 }, sampling(i))));
}
