import { busLoadMbps, reservedMbps } from '../config/budget.js';
import {
  DEFAULT_DEPTH,
  DEFAULT_SKEW_MAX_MS,
  MAX_DEPTH,
  type Configuration,
  type PortConfig,
  type VlConfig,
} from '../config/model.js';
import { MAX_ACTIVE_PORTS, MAX_PORTS, MAX_VLS } from '../config/validation/rules.js';
import {
  BUS_NAMES,
  BUS_SELECTIONS,
  BUSES,
  busMask,
  endSystemOf,
  formatIp,
  isMulticast,
  isUnicast,
  partitionOf,
} from '../frame/addresses.js';
import { UNKNOWN } from '../frame/datagram.js';
import { MAX_FRAME, messageCapacity, MIN_FRAME, PROTOCOL_UDP } from '../frame/sizes.js';
import { groupBy, round } from '../support/values.js';
import { plural } from '../support/words.js';
import type { Statistics } from './statistics/statistics.js';
import type { FlowTally, VlTally } from './statistics/tallies.js';
import { widest } from './tally.js';

export interface Inference {
  config: Configuration;
  /** For the configuration, its VLs and its ports: what was seen, and what is a guess. */
  notes: Map<object, string[]>;
  /** What the configuration could not take in. */
  omissions: string[];
}

/** `taps` are the places where one VL was captured. What is inferred must fit them all. */
function inferVl(taps: readonly [VlTally, ...VlTally[]], notes: Inference['notes']): VlConfig {
  const { tappedVl, size, gaps } = taps[0];
  const { allUs } = gaps;
  const bagMs = Math.min(...taps.map((tap) => tap.gaps.bagMs ?? 0)) || undefined;
  const buses = BUS_SELECTIONS[taps.reduce((mask, tap) => mask | tap.tappedVl.sequence.buses, 0) - 1] ?? 'AB';
  const skewMs = Math.max(...taps.map((tap) => tap.tappedVl.sequence.pairing.lagUs)) / 1000;
  const vl: VlConfig = {
    name: `VL${tappedVl.vl}`,
    id: tappedVl.vl,
    enabled: true,
    direction: 'read',
    bagMs,
    // A capture with no fragment does not show that the VL forbids them.
    fragmentation: taps.some(({ fragmented }) => fragmented) || undefined,
    subVls: 1,
    buses,
    integrity: true,
    redundancy: buses === 'AB',
    lmax: Math.min(MAX_FRAME, Math.max(MIN_FRAME, ...taps.map((tap) => tap.size.max))),
    skewMaxMs: skewMs > DEFAULT_SKEW_MAX_MS ? Math.min(Math.ceil(1.5 * skewMs), 127 * (bagMs ?? 128)) : undefined,
    icmp: false,
    ports: [],
  };
  const gap = allUs.count > 0 ? `the shortest gap was ${round(allUs.min / 1000)} ms` : 'no gap was seen';
  const bag = bagMs === undefined ? `no bag fits (${gap})` : `bag is the longest that fits (${gap})`;
  notes.set(vl, [
    `Guess, from ${plural(size.count, 'frame')}: ${bag}, and LMax is the longest frame.${buses === 'AB' ? '' : ` Seen on ${buses} only.`}`,
  ]);
  return vl;
}

/** One VL, or two when its buses carry unrelated traffic. */
function inferVls(taps: readonly [VlTally, ...VlTally[]], notes: Inference['notes']): VlConfig[] {
  const vl = inferVl(taps, notes);
  const { pairing, incomparable } = taps[0].tappedVl.sequence;
  if (!(incomparable === 'unrelated' || (pairing.identical === 0 && pairing.pairs > 3))) return [vl];
  return BUS_NAMES.map((buses) => {
    const name = `VL${vl.id}${buses}`;
    const channel: VlConfig = { ...vl, name, buses, redundancy: false, skewMaxMs: undefined, ports: [] };
    notes.set(channel, [
      ...(notes.get(vl) ?? []),
      'Guess: an independent channel, since no frame on one bus was a copy of one on the other.',
    ]);
    return channel;
  });
}

/** The roundest number within a tenth of a percent, so that the sender's clock does not show and the check still passes. */
function roundPeriod(ms: number): number {
  return round(ms, [0, 1, 2].find((digits) => Math.abs(round(ms, digits) - ms) <= 0.001 * ms) ?? 3);
}

/** Only a flow of one size with a steady rhythm is taken for sampling: a queue loses nothing if the guess is wrong. */
function inferPort(
  vl: VlConfig,
  { flow, size, gapUs, fragmented, firstUs, lastUs }: FlowTally,
  independent: boolean,
  endUs: number,
  notes: Inference['notes'],
): PortConfig {
  const udp = flow.protocol === PROTOCOL_UDP;
  // On independent channels, the messages were thinned out as if they were redundant, so their gaps say nothing.
  const steady =
    !independent && gapUs.count >= 3 && gapUs.min >= 500 && gapUs.max - gapUs.min <= Math.min(5000, gapUs.mean / 4);
  const sampling =
    udp && steady && !fragmented && size.min === size.max && size.min > 0 && size.max <= messageCapacity(vl.lmax, 1);
  const throughout = firstUs <= gapUs.max && endUs - lastUs <= gapUs.max && gapUs.mean < 65e6;
  const id = vl.ports.length + 1;
  const port: PortConfig = {
    name: `${vl.name ?? ''}_${id}`,
    id,
    enabled: true,
    type: sampling ? 'sampling' : udp ? 'queuing' : 'icmp',
    subVl: 1,
    periodMs: sampling && throughout ? roundPeriod(gapUs.mean / 1000) : undefined,
    size: sampling ? size.max : undefined,
    depth: sampling ? DEFAULT_DEPTH : MAX_DEPTH,
    ...(isUnicast(flow.src) && { srcEndSystem: endSystemOf(flow.src), srcPartition: partitionOf(flow.src) }),
    srcPort: udp ? flow.srcPort : undefined,
    dst: flow.dst,
    dstPort: udp ? flow.dstPort : undefined,
    signals: [],
  };
  const sizes = size.min === size.max ? `${size.max}` : `${size.min} to ${size.max}`;
  const seen = size.count === 0 ? 'no whole message' : `${plural(size.count, 'message')} of ${sizes} bytes`;
  if (udp)
    notes.set(port, [
      sampling
        ? `Guess: sampling, from ${seen} every ${round(gapUs.mean / 1000)} ms.`
        : `Guess: queuing, from ${seen}${steady ? '' : ' with no steady period seen'}.`,
    ]);
  return port;
}

/** Bursts can suggest BAGs that together pass the link rate. The greediest are then left unstated. */
function fitLink(config: Configuration, speedMbps: number, notes: Inference['notes']): void {
  const isOverloaded = (): boolean => BUSES.some((bus) => busLoadMbps(config, 'read', bus) > speedMbps);
  for (const vl of config.vls.toSorted((a, b) => reservedMbps(b) - reservedMbps(a))) {
    if (!isOverloaded()) return;
    notes.get(vl)?.push(`bag ${vl.bagMs ?? 0} is left out: with it, the guesses would reserve more than the link has.`);
    vl.bagMs = undefined;
  }
}

/** A valid configuration that receives the traffic which `statistics` has seen. */
export function inferConfiguration(statistics: Statistics, speedMbps: number): Inference {
  const { interfaces } = statistics.context;
  const endUs = Math.max(0, widest(interfaces.all.map((seen) => interfaces.reportedSpanOf(seen))).toUs);
  const seen = [...statistics.vls.values()].filter(({ size }) => size.count > 0);
  const notes: Inference['notes'] = new Map();
  const omissions: string[] = [];
  const tallies = [...groupBy(statistics.vls.values(), ({ tappedVl }) => tappedVl.vl)]
    .filter(([id, taps]) => id !== UNKNOWN && taps.some(({ tappedVl, size }) => tappedVl.isFirstTap && size.count > 0))
    .sort(([a], [b]) => a - b);
  if (seen.some(({ tappedVl }) => tappedVl.vl === UNKNOWN))
    omissions.push('unicast frames are left out, since a Linux cooked capture does not record their VL');
  if (tallies.length > MAX_VLS)
    omissions.push(`${tallies.length - MAX_VLS} VLs past a board's ${MAX_VLS} are left out`);
  const vls = new Map(tallies.slice(0, MAX_VLS).map(([id, taps]) => [id, inferVls(taps, notes)]));
  let ports = 0;
  for (const tally of statistics.totals.flows.filter((one) => one !== undefined)) {
    const { afdx, vl: id, dst } = tally.flow;
    const owners = (afdx ? vls.get(id) : undefined) ?? [];
    for (const vl of owners.filter(({ buses }) => busMask(buses) & tally.buses)) {
      if (!isUnicast(dst) && !isMulticast(dst))
        omissions.push(`a flow of VL ${id} is left out: no port can have the address ${formatIp(dst)}`);
      else if (++ports <= MAX_PORTS)
        vl.ports.push(
          Object.assign(inferPort(vl, tally, owners.length > 1, endUs, notes), { enabled: ports <= MAX_ACTIVE_PORTS }),
        );
    }
  }
  if (ports > MAX_PORTS) omissions.push(`${ports - MAX_PORTS} flows past a board's ${MAX_PORTS} ports are left out`);
  if (ports > MAX_ACTIVE_PORTS)
    omissions.push(`only the first ${MAX_ACTIVE_PORTS} ports are enabled, which is a board's limit`);
  const config: Configuration = { name: 'inferred', vls: [...vls.values()].flat().slice(0, MAX_VLS) };
  fitLink(config, speedMbps, notes);
  notes.set(config, [
    `Inferred from ${round(endUs / 1e6, 1)} s of traffic. VL ids, addresses and UDP ports are as seen; the names are made up.`,
    ...omissions,
  ]);
  return { config, notes, omissions };
}
