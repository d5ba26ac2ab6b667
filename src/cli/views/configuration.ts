import { JITTER_LIMIT_US } from '../../core/config/model.js';
import type { ConfigSummary } from '../../core/config/summary.js';
import { idOfPort } from '../../core/operations/port-names.js';
import { plural } from '../../core/support/words.js';
import { out } from '../process/output.js';
import { ink } from '../process/terminal.js';
import { alarm, bar, gridOf, printHeading, printTable } from './table.js';

export function printConfiguration({ name, speedMbps, load, endSystems, vls }: ConfigSummary): void {
  const ports = vls.flatMap((vl) => vl.ports.map((port) => ({ ...port, vl: vl.vl, direction: vl.direction })));
  printHeading(`${name ?? 'Configuration'}: ${plural(vls.length, 'VL')}, ${plural(ports.length, 'port')}`, true);
  const vlTable = gridOf(vls, {
    VL: (vl) => vl.vl,
    name: (vl) => vl.name,
    direction: (vl) => vl.direction + (vl.enabled ? '' : ' (off)'),
    buses: (vl) => vl.buses,
    'BAG ms': (vl) => vl.bagMs,
    LMax: (vl) => vl.lmax,
    'Mbit/s': (vl) => vl.mbps?.toFixed(3),
    '% of link': (vl) => vl.percent?.toFixed(3),
  });
  printTable(vlTable);
  printHeading('Ports');
  const portTable = gridOf(ports, {
    port: (port) => port.port,
    id: idOfPort,
    direction: (port) => port.direction + (port.enabled ? '' : ' (off)'),
    type: (port) => port.type,
    size: (port) => port.size,
    'period ms': (port) => port.periodMs,
    depth: (port) => port.depth,
    source: (port) => `${port.src ?? '*'}${port.type === 'icmp' ? '' : `:${port.srcPort ?? '*'}`}`,
    destination: (port) => `${port.dst}${port.type === 'icmp' ? '' : `:${port.dstPort ?? '*'}`}`,
    signals: ({ signals }) =>
      signals.length > 3 ? signals.length : signals.map(({ name }) => name).join(' ') || undefined,
  });
  printTable(portTable);
  printHeading(`Load reserved at ${speedMbps} Mbit/s`);
  for (const { direction, bus, mbps, percent } of load) {
    out.prose(
      `${direction.padEnd(5)} ${bus}  ${(percent > 90 ? ink.red : ink.green)(bar(percent / 100, 40))}  ${percent.toFixed(2).padStart(6)}%  ${mbps.toFixed(3)} Mbit/s`,
    );
  }
  const unstated = vls.filter((vl) => vl.enabled && vl.bagMs === undefined).length;
  if (unstated > 0) out.prose(`This leaves out ${plural(unstated, 'read VL')} with no BAG.`);
  if (endSystems.length === 0) return;
  printHeading(`Jitter bound (limit ${JITTER_LIMIT_US} µs)`);
  const jitterTable = gridOf(endSystems, {
    'end system': (one) => one.endSystem,
    VLs: (one) => one.vls,
    'bound µs': ({ jitterBoundUs }) => (jitterBoundUs > JITTER_LIMIT_US ? alarm(jitterBoundUs) : jitterBoundUs),
  });
  printTable(jitterTable);
}
