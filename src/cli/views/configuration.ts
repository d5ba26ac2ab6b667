import { JITTER_LIMIT_US } from '../../core/config/model.js';
import type { ConfigSummary } from '../../core/config/summary.js';
import { plural } from '../../core/support/words.js';
import { out } from '../process/output.js';
import { ink } from '../process/terminal.js';
import { alarm, bar, printHeading, printTable } from './table.js';

export function printConfiguration({ name, speedMbps, load, endSystems, vls }: ConfigSummary): void {
  const ports = vls.flatMap((vl) => vl.ports.map((port) => ({ ...port, owner: vl })));
  printHeading(`${name ?? 'Configuration'}: ${plural(vls.length, 'VL')}, ${plural(ports.length, 'port')}`, true);
  printTable(
    ['VL', 'name', 'direction', 'buses', 'BAG ms', 'LMax', 'Mbit/s', '% of link'],
    vls.map((vl) => [
      vl.vl,
      vl.name,
      vl.direction + (vl.enabled ? '' : ' (off)'),
      vl.buses,
      vl.bagMs,
      vl.lmax,
      vl.mbps?.toFixed(3),
      vl.percent?.toFixed(3),
    ]),
  );
  printHeading('Ports');
  printTable(
    ['port', 'id', 'direction', 'type', 'size', 'period ms', 'depth', 'source', 'destination', 'signals'],
    ports.map((port) => [
      port.port,
      `${port.owner.vl}:${port.portIdText ?? port.portId}`,
      port.owner.direction + (port.enabled ? '' : ' (off)'),
      port.type,
      port.size,
      port.periodMs,
      port.depth,
      `${port.src ?? '*'}${port.type === 'icmp' ? '' : `:${port.srcPort ?? '*'}`}`,
      `${port.dst}${port.type === 'icmp' ? '' : `:${port.dstPort ?? '*'}`}`,
      port.signals.length > 3 ? port.signals.length : port.signals.map((signal) => signal.name).join(' ') || undefined,
    ]),
  );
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
  printTable(
    ['end system', 'VLs', 'bound µs'],
    endSystems.map(({ endSystem, vls: count, jitterBoundUs }) => [
      endSystem,
      count,
      jitterBoundUs > JITTER_LIMIT_US ? alarm(jitterBoundUs) : jitterBoundUs,
    ]),
  );
}
