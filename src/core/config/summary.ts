import { BUS_NAMES, BUSES, type BusName, type BusSelection, formatEndSystem, formatIp } from '../frame/addresses.js';
import type { Signal } from '../signals/signal.js';
import { round } from '../support/values.js';
import { busLoadMbps, endSystemBudgets, reservedMbps } from './budget.js';
import {
  type Configuration,
  type Direction,
  DIRECTIONS,
  effectivePeriodMs,
  portLabel,
  portSize,
  type PortType,
} from './model.js';

interface PortSummary {
  /** Its name, or VLID:PORTID if it has none. */
  port: string;
  portId: number;
  portIdText?: string;
  type: PortType;
  enabled: boolean;
  /** The longest message that it takes. */
  size: number;
  /** As it is sent: rounded down to whole BAGs. */
  periodMs?: number;
  depth?: number;
  /** With * for a part that may be anything. */
  src?: string;
  srcPort?: number;
  dst: string;
  dstPort?: number;
  signals: Signal[];
}

interface VlSummary {
  vl: number;
  name?: string;
  direction: Direction;
  enabled: boolean;
  buses: BusSelection;
  bagMs?: number;
  lmax: number;
  /** The bandwidth that it reserves, and that as a share of the link. */
  mbps?: number;
  percent?: number;
  ports: PortSummary[];
}

/** What `config show --json` prints. */
export interface ConfigSummary {
  name?: string;
  speedMbps: number;
  /** The bandwidth that the enabled VLs reserve. */
  load: { direction: Direction; bus: BusName; mbps: number; percent: number }[];
  /** The end systems that the board plays, each with ARINC 664's bound on its jitter. */
  endSystems: { endSystem: string; vls: number; jitterBoundUs: number }[];
  vls: VlSummary[];
}

export function summarise(config: Configuration, speedMbps: number): ConfigSummary {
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
