import { portMatches } from '../../config/matching.js';
import {
  plainPortId,
  portLabel,
  usesBus,
  type Configuration,
  type PortConfig,
  type VlConfig,
} from '../../config/model.js';
import { type Bus, busMask } from '../../frame/addresses.js';
import type { Datagram } from '../../frame/datagram.js';
import { signalEnd, type Signal } from '../../signals/signal.js';
import { usageError } from '../../support/errors.js';
import { isPattern, matching } from '../../support/patterns.js';
import { quote, suggest } from '../../support/words.js';

export interface KnownPort {
  /** Its name, or VLID:PORTID. */
  port: string;
  signals: readonly Signal[];
  /** How long a message must be to hold all its signals. */
  signalsEnd: number;
  vl: VlConfig;
  spec: PortConfig;
}

/** What a configuration says of one VL on the wire. A loopback describes it twice: as received and as sent. */
export interface KnownVl {
  /** The read VL if there is one, else the write VL. */
  vl: VlConfig;
  sender?: VlConfig;
  lmax: number;
  bagMs?: number;
  maxJitterMs?: number;
  /** The end systems that its ports name as their source; undefined if any port takes every source. */
  senders?: number[];
  /** Read ports first. */
  ports: KnownPort[];
}

/** A configuration, arranged for looking up captured traffic of either direction. */
export class ConfigIndex {
  readonly vls: KnownVl[] = [];
  private readonly byId = new Map<number, KnownVl[]>();

  constructor(config: Configuration) {
    const reads = config.vls.filter((vl) => vl.direction === 'read');
    for (const vl of [...reads, ...config.vls.filter((one) => one.direction === 'write')]) {
      const sameKey = this.byId.get(vl.id) ?? [];
      const ports = vl.ports.map((spec) => ({
        port: portLabel(vl, spec),
        signals: spec.signals,
        signalsEnd: spec.signals.reduce((end, signal) => Math.max(end, signalEnd(signal)), 0),
        vl,
        spec,
      }));
      const shareBus = (known: KnownVl): boolean => (busMask(known.vl.buses) & busMask(vl.buses)) !== 0;
      const receivers = vl.direction === 'write' ? sameKey.filter(shareBus) : [];
      for (const known of receivers) {
        Object.assign(known, {
          sender: vl,
          lmax: Math.min(known.lmax, vl.lmax),
          bagMs: known.bagMs ?? vl.bagMs,
          maxJitterMs: known.maxJitterMs ?? vl.maxJitterMs,
        });
        known.ports.push(...ports);
      }
      if (receivers.length > 0) continue;
      const known = { vl, lmax: vl.lmax, bagMs: vl.bagMs, maxJitterMs: vl.maxJitterMs, ports };
      this.vls.push(known);
      this.byId.set(vl.id, [...sameKey, known]);
    }
    for (const known of this.vls) {
      const senders = known.ports.map(({ spec }) => spec.srcEndSystem);
      if (senders.length > 0 && senders.every((one) => one !== undefined)) known.senders = [...new Set(senders)];
    }
  }

  get ports(): KnownPort[] {
    return this.vls.flatMap((known) => known.ports);
  }

  find(id: number, bus: Bus): KnownVl | undefined {
    const sameKey = this.byId.get(id);
    return sameKey?.find((known) => usesBus(known.vl, bus)) ?? sameKey?.[0];
  }
}

export function portsFor(known: KnownVl | undefined, datagram: Datagram): KnownPort[] {
  return known?.ports.filter(({ vl, spec }) => portMatches(spec, datagram, vl.direction === 'write')) ?? [];
}

export const namesOfKnownPort = ({ port, vl, spec }: KnownPort): string[] => [
  port,
  `${vl.id}:${spec.idText ?? spec.id}`,
];

/** The ports that a name or a pattern means. */
export function findPorts(name: string, configIndex: ConfigIndex | undefined): KnownPort[] {
  if (!configIndex)
    throw usageError(
      '--port names a port of a configuration, and there is none',
      'add --config FILE, or filter by UDP port with --dst-port',
    );
  const id = plainPortId(name);
  const { ports } = configIndex;
  const found = isPattern(name)
    ? matching(ports, name, namesOfKnownPort)
    : ports.filter((port) => port.port === name || namesOfKnownPort(port)[1] === id);
  if (found.length > 0) return found;
  const names = ports.map(({ port }) => port);
  const hint = suggest(name, names, 'list its ports with "afdx config show FILE"');
  throw usageError(`the configuration has no port ${quote(name)}`, hint);
}
