import type { Fault } from '../../core/link/faults.js';
import { formatDuration, someOf } from '../../core/support/words.js';
import type { FaultsResult } from '../../core/operations/faults.js';
import { out } from '../process/output.js';
import { note } from '../process/terminal.js';
import { printTable } from './table.js';

function effectsOf({
  drop,
  duplicate,
  badSn,
  badChecksum,
  dropFragment,
  delayMs,
  babble,
  size,
  badSource,
  forMs,
}: Fault): string {
  const amounts = {
    drop,
    duplicate,
    'bad-sn': badSn,
    'bad-checksum': badChecksum,
    'drop-fragment': dropFragment,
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
  const rows = new Map<string, { vls: string[]; fault: Fault }>();
  for (const fault of faults) {
    const key = JSON.stringify({ ...fault, vl: 0 });
    rows.set(key, { vls: [...(rows.get(key)?.vls ?? []), String(fault.vl)], fault });
  }
  if (reset) note(`the next frame of VL ${someOf(reset.map(String))} has SN 0`);
  if (faults.length > 0)
    printTable(
      ['VL', 'bus', 'seed', 'faults'],
      [...rows.values()].map(({ vls, fault }) => [someOf(vls), fault.bus, fault.seed, effectsOf(fault)]),
    );
  else if (!reset) note('no fault is set');
}
