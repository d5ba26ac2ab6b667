import { busLoadMbps, endSystemBudgets, reservedMbps } from '../../core/config/budget.js';
import {
  type Configuration,
  DIRECTIONS,
  effectivePeriodMs,
  JITTER_LIMIT_US,
  portLabel,
  portSize,
} from '../../core/config/model.js';
import { BUS_NAMES, BUSES, formatEndSystem, formatIp } from '../../core/frame/addresses.js';
import { round } from '../../core/support/values.js';
import { plural } from '../../core/support/words.js';
import { out } from '../process/output.js';
import { ink } from '../process/terminal.js';
import { alarm, bar, printHeading, printTable } from './table.js';

/** What `config show --json` prints. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the literal is the definition
export function summarise(config: Configuration, speedMbps: number) {
  const percent = (mbps: number): number => round((100 * mbps) / speedMbps);
  return {
    name: config.name,
    speedMbps,
    load: DIRECTIONS.flatMap((direction) =>
      BUSES.map((bus) => {
        const mbps = busLoadMbps(config, direction, bus);
        return { direction, bus: BUS_NAMES[bus], mbps: round(mbps, 4), percent: percent(mbps) };
      }),
    ),
    endSystems: endSystemBudgets(config, speedMbps).map(({ endSystem, vls, jitterBoundUs }) => ({
      endSystem: formatEndSystem(endSystem),
      vls: vls.length,
      jitterBoundUs: round(jitterBoundUs),
    })),
    vls: config.vls.map((vl) => {
      const { name, direction, enabled, buses, bagMs, lmax } = vl;
      const share = bagMs === undefined ? {} : { mbps: round(reservedMbps(vl), 4), percent: percent(reservedMbps(vl)) };
      const ports = vl.ports.map((port) => ({
        port: portLabel(vl, port),
        portId: port.id,
        portIdText: port.idText,
        type: port.type,
        enabled: port.enabled,
        size: portSize(vl, port),
        periodMs: effectivePeriodMs(vl, port),
        depth: port.type === 'sampling' ? undefined : port.depth,
        src:
          port.srcEndSystem === undefined && port.srcPartition === undefined
            ? undefined
            : `${port.srcEndSystem === undefined ? '10.*.*' : formatEndSystem(port.srcEndSystem)}.${port.srcPartition ?? '*'}`,
        srcPort: port.srcPort,
        dst: formatIp(port.dst),
        dstPort: port.dstPort,
        signals: port.signals,
      }));
      return { vl: vl.id, name, direction, enabled, buses, bagMs, lmax, ...share, ports };
    }),
  };
}

export function printConfiguration({ name, speedMbps, load, endSystems, vls }: ReturnType<typeof summarise>): void {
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
    out.line(
      `${direction.padEnd(5)} ${bus}  ${(percent > 90 ? ink.red : ink.green)(bar(percent / 100, 40))}  ${percent.toFixed(2).padStart(6)}%  ${mbps.toFixed(3)} Mbit/s`,
    );
  }
  const unstated = vls.filter((vl) => vl.enabled && vl.bagMs === undefined).length;
  if (unstated > 0) out.line(`This leaves out ${plural(unstated, 'read VL')} with no BAG.`);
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
