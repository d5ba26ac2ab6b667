import { formatEndSystem } from '../../../frame/addresses.js';
import { groupBy } from '../../../support/values.js';
import type { SeenInterface } from '../../pipeline/interfaces.js';
import { Tally } from '../../tally.js';
import { Finding } from '../findings.js';
import type { VlCheck } from '../vl-check.js';

/** Units whose A and B come on two interfaces the other way round from other units'. The minority is blamed. */
export function findCrossedCables(checks: readonly VlCheck[]): Finding[] {
  const wired = checks.flatMap(({ tappedVl }) => {
    const [a, b] = tappedVl.sides.map(({ current }) => current?.first);
    return a && b && a !== b ? { a, b, tappedVl } : [];
  });
  const wirings = groupBy(wired, ({ a, b }) => `${a.index} ${b.index}`);
  const units = (group: typeof wired): number => new Set(group.map(({ tappedVl }) => tappedVl.sender)).size;
  const order = ({ declared }: SeenInterface): number => declared.recording.fileIndex * 4096 + declared.index;
  return [...wirings.values()].flatMap((own) => {
    const [{ a, b }] = own;
    const opposite = wirings.get(`${b.index} ${a.index}`);
    if (!opposite) return [];
    const margin = units(opposite) - units(own);
    // With as many on each side, the first interface is taken for bus A, and the message says that it may not be.
    if (margin < 0 || (margin === 0 && order(a) < order(b))) return [];
    const others =
      margin === 0
        ? `${formatEndSystem(opposite[0].tappedVl.sender)} has them the other way round, so one of the two is crossed`
        : 'most units have them the other way round';
    return own.map(({ tappedVl: { sender, vl, tapName, sequence } }) => {
      const message = `end system ${formatEndSystem(sender)} has bus A on ${a.declared.label} and B on ${b.declared.label}; ${others}`;
      const finding = Object.assign(new Finding('bus-mismatch', sequence.window, message), { vl, tap: tapName });
      return finding.merge(Tally.sum(sequence.records.map(({ span }) => span)));
    });
  });
}
