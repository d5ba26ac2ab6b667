import type { Fault } from '../../core/link/faults.js';
import { groupBy } from '../../core/support/values.js';
import { formatDuration, someOf } from '../../core/support/words.js';
import type { FaultsResult } from '../../core/operations/faults.js';
import { out } from '../process/output.js';
import { note } from '../process/terminal.js';
import { printTable } from './table.js';

function effectsOf(fault: Fault): string {
  const { drop, duplicate, size, delayMs, babble, badSource, forMs } = fault;
  const amounts = {
    drop,
    duplicate,
    'bad-sn': fault.badSn,
    'bad-checksum': fault.badChecksum,
    'drop-fragment': fault.dropFragment,
    size,
  };
  return [
    ...Object.entries(amounts).map(([name, amount]) => amount !== undefined && `${name} ${amount}`),
    delayMs && `delay ${delayMs} ms`,
    babble && 'babble',
    badSource && 'bad-source',
    forMs && `for ${formatDuration(1000 * forMs)}`,
  ]
    .filter(Boolean)
    .join(', ');
}

/** VLs that have the same fault share a row. */
export function printFaults(result: FaultsResult, json: boolean): void {
  const { faults, reset } = result;
  if (json) {
    out.json(result);
    return;
  }
  const rows = [...groupBy(faults, (fault) => JSON.stringify({ ...fault, vl: 0 })).values()].map((same) => [
    someOf(same.map(({ vl }) => String(vl))),
    same[0].bus,
    same[0].seed,
    effectsOf(same[0]),
  ]);
  if (reset) note(`the next frame of VL ${someOf(reset.map(String))} has SN 0`);
  if (faults.length > 0) printTable({ head: ['VL', 'bus', 'seed', 'faults'], rows });
  else if (!reset) note('no fault is set');
}
