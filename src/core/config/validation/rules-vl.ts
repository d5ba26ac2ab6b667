import { formatEndSystem, formatIp, isMulticast, multicastIp } from '../../frame/addresses.js';
import { FRAME_OVERHEAD, MAX_FRAGMENTS, MAX_FRAME, messageCapacity } from '../../frame/sizes.js';
import { bitSpan, type Signal, signalEnd } from '../../signals/signal.js';
import {
  canFragment,
  carryLimit,
  effectivePeriodMs,
  type PortConfig,
  portLabel,
  portSize,
  sourceIp,
  type VlConfig,
} from '../model.js';

type ReportProblem = (subject: object, attribute: string, code: string, message: string, hint: string) => void;

/** Where rules send their findings. `subject` is the VL, port or signal at fault. */
export interface RuleReporter {
  error: ReportProblem;
  warning: ReportProblem;
  /** " (line 12)", for naming the other party of a conflict; empty when that is not known. */
  place(subject: object): string;
}

function checkSize(vl: VlConfig, port: PortConfig, reporter: RuleReporter): void {
  const { size } = port;
  const limit = carryLimit(vl, port);
  if (size === undefined || size <= limit) return;
  const subject = `port ${portLabel(vl, port)}: d_size ${size}`;
  if (canFragment(vl, port)) {
    let lmax = vl.lmax;
    while (messageCapacity(lmax, MAX_FRAGMENTS) < size) lmax++;
    const message = `${subject} needs more than ${MAX_FRAGMENTS} fragments on VL ${vl.id}, whose LMax ${vl.lmax} allows ${limit} bytes`;
    reporter.error(port, 'd_size', 'too-many-fragments', message, `raise LMax to ${lmax}, or lower d_size`);
    return;
  }
  const remedies = [
    size + FRAME_OVERHEAD <= MAX_FRAME ? [`raise LMax to ${size + FRAME_OVERHEAD}`] : [],
    port.type === 'sampling' ? [] : ['set frag_en="yes"'],
    'lower d_size',
  ].flat();
  const message = `${subject} does not fit VL ${vl.id}, whose LMax ${vl.lmax} leaves ${limit} bytes`;
  reporter.error(port, 'd_size', 'size-exceeds-lmax', message, remedies.join(', or '));
}

function checkSignals(vl: VlConfig, port: PortConfig, reporter: RuleReporter): void {
  const names = new Map<string, Signal>();
  const statusBytes = new Set<number>();
  const spans: { from: number; to: number; signal: Signal; what: string }[] = [];
  for (const signal of port.signals) {
    const { name, status } = signal;
    const twin = names.get(name);
    if (twin) {
      const message = `signal ${name} is already defined in this port${reporter.place(twin)}`;
      reporter.error(signal, 'name', 'duplicate-signal', message, 'rename one');
    }
    names.set(name, signal);
    if (signalEnd(signal) > portSize(vl, port)) {
      const message = `signal ${name} needs ${signalEnd(signal)} bytes, but port ${portLabel(vl, port)} has ${portSize(vl, port)}`;
      reporter.error(signal, 'offset', 'signal-overrun', message, 'move the signal or its status, or raise d_size');
    }
    spans.push({ ...bitSpan(signal), signal, what: `signal ${name}` });
    // The signals of one data set share a status byte.
    if (status === undefined || statusBytes.has(status)) continue;
    statusBytes.add(status);
    spans.push({ from: status * 8, to: status * 8 + 8, signal, what: `the status byte of ${name}` });
  }
  let furthest: (typeof spans)[number] | undefined;
  for (const span of spans.sort((a, b) => a.from - b.from)) {
    if (furthest && span.from < furthest.to) {
      const message = `${span.what} overlaps ${furthest.what}${reporter.place(furthest.signal)} at byte ${span.from >> 3}`;
      reporter.error(span.signal, 'offset', 'signal-overlap', message, 'move one of them');
    }
    if (!furthest || span.to > furthest.to) furthest = span;
  }
}

function checkPort(vl: VlConfig, port: PortConfig, reporter: RuleReporter): void {
  const subject = `port ${portLabel(vl, port)}`;
  checkSize(vl, port, reporter);
  checkSignals(vl, port, reporter);
  if (port.subVl > vl.subVls) {
    const message = `${subject}: subvl_id ${port.subVl} is beyond the n_subvl of VL ${vl.id}`;
    reporter.error(port, 'subvl_id', 'bad-subvl', message, `raise n_subvl to ${port.subVl}, or lower subvl_id`);
  }
  if (isMulticast(port.dst) && port.dst !== multicastIp(vl.id)) {
    const message = `${subject}: ${formatIp(port.dst)} is not the multicast address of VL ${vl.id}`;
    reporter.warning(port, 'dst_ip_address', 'multicast-mismatch', message, `use ${formatIp(multicastIp(vl.id))}`);
  }
  if (port.periodMs !== undefined && port.type !== 'sampling') {
    const message = `${subject}: only sampling ports have a period`;
    reporter.warning(port, 'period', 'period-ignored', message, 'remove period, or make it a sampling port');
  }
}

function checkPortPairs(vl: VlConfig, reporter: RuleReporter): void {
  const ids = new Map<number | string, PortConfig>();
  const connections = new Map<string, PortConfig>();
  for (const port of vl.ports) {
    const subject = `port ${portLabel(vl, port)}`;
    const id = port.idText ?? port.id;
    const earlierPort = ids.get(id);
    if (earlierPort) {
      const message = `${subject}: portid ${id} is also that of ${portLabel(vl, earlierPort)}${reporter.place(earlierPort)}`;
      reporter.warning(
        port,
        'portid',
        'duplicate-portid',
        message,
        `give each its own, so that ${vl.id}:${id} means one port`,
      );
    }
    ids.set(id, port);
    if (vl.direction === 'read' || sourceIp(port) === undefined || (port.srcPort === undefined && port.type !== 'icmp'))
      continue;
    const key = [sourceIp(port), port.dst, port.type === 'icmp' ? 'icmp' : [port.srcPort, port.dstPort]].join();
    const twin = connections.get(key);
    if (twin) {
      const message = `${subject} has the same VL, addresses and UDP ports as ${portLabel(vl, twin)}${reporter.place(twin)}`;
      reporter.error(
        port,
        'src_port',
        'duplicate-quintuplet',
        message,
        'change src_port or dest_port, so that receivers can tell them apart',
      );
    }
    connections.set(key, port);
  }
}

/** A VL has one sender, whose partitions may differ. A disabled port sends nothing, so it may name another end system. */
function checkSender(vl: VlConfig, reporter: RuleReporter): void {
  const ports = vl.direction === 'write' ? vl.ports.filter(({ enabled }) => enabled) : [];
  const [first, ...others] = ports.filter(({ srcEndSystem }) => srcEndSystem !== undefined);
  const second = others.find(({ srcEndSystem }) => srcEndSystem !== first?.srcEndSystem);
  if (!first || !second) return;
  const sender = (port: PortConfig): string =>
    `port ${portLabel(vl, port)} sends from end system ${formatEndSystem(port.srcEndSystem ?? 0)}`;
  reporter.warning(
    second,
    'src_ip_address',
    'several-senders',
    `VL ${vl.id}: ${sender(second)} and ${sender(first)}${reporter.place(first)}, but a VL has one sender`,
    'give its ports the same end system, or give each end system a VL of its own',
  );
}

/** The rules that need no more than one VL. */
export function checkVl(vl: VlConfig, reporter: RuleReporter): void {
  const subject = `VL ${vl.id}`;
  const { bagMs, skewMaxMs = 0, maxJitterMs = 0 } = vl;
  if (vl.redundancy && vl.buses !== 'AB') {
    const message = `${subject}: redundancy management does nothing on bus ${vl.buses} alone`;
    reporter.warning(vl, 'RM_en', 'rm-without-ab', message, 'set RM_en="no", or network_select="AB"');
  }
  if (maxJitterMs > 10) {
    const message = `${subject}: max_jitter ${maxJitterMs} is over the 10 ms that a switch allows`;
    reporter.warning(vl, 'max_jitter', 'jitter-too-large', message, 'max_jitter is in milliseconds: 500 µs is 0.5');
  }
  if (bagMs !== undefined && skewMaxMs > 127 * bagMs) {
    const [report, bags] = skewMaxMs > 253 * bagMs ? [reporter.error, 253] : [reporter.warning, 127];
    const message = `${subject}: skew_max ${skewMaxMs} is over ${bags} BAGs, so a late copy could pass for a new frame`;
    report(vl, 'skew_max', 'skew-too-large', message, `use at most ${127 * bagMs}`);
  }
  const share = vl.ports.reduce(
    (sum, port) => sum + (port.enabled ? (bagMs ?? 0) / (effectivePeriodMs(vl, port) ?? Infinity) : 0),
    0,
  );
  if (share > 1 + 1e-9) {
    const message = `${subject}: its periodic ports need ${share.toFixed(2)} frames a BAG, and a BAG gives one`;
    reporter.warning(vl, 'bag', 'period-overload', message, 'lower bag, or lengthen the periods');
  }
  for (const port of vl.ports) {
    const { periodMs = Infinity } = port;
    if (port.type !== 'sampling' || bagMs === undefined || periodMs >= bagMs) continue;
    const message = `port ${portLabel(vl, port)}: period ${periodMs} is below the BAG of ${bagMs}, so the port can only keep a period of ${bagMs}`;
    reporter.warning(port, 'period', 'period-below-bag', message, 'lower bag, or lengthen the period');
  }
  for (const port of vl.ports) checkPort(vl, port, reporter);
  checkPortPairs(vl, reporter);
  checkSender(vl, reporter);
}
