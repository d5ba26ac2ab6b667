import { portMatches } from '../config/matching.js';
import { usesBus } from '../config/model.js';
import { BUSES, type Bus } from '../frame/addresses.js';
import { UNKNOWN, type Datagram } from '../frame/datagram.js';
import type { Frame } from '../frame/decode.js';
import { Flaw } from '../frame/problems.js';
import { ECHO_REQUEST } from '../frame/sizes.js';
import type { CounterName, Counters } from './counters.js';
import type { PortBuffer } from './inbox.js';
import { LossWatch } from './losses.js';
import { Message } from './message.js';
import { Pipeline, sanityFault } from './pipeline.js';
import type { HandleTable, RunningPort, RunningVl } from './table.js';

interface ReadVl {
  running: RunningVl;
  pipeline: Pipeline;
  /** By destination UDP port; ICMP ports stand under UNKNOWN. */
  ports: Map<number, PortBuffer[]>;
  disabledPorts: PortBuffer[];
  /** The buses on which it was last listening, as a mask. */
  listening: number;
  /** For each bus, since when; Infinity while it is not. */
  sinceUs: [number, number];
  /** Its frames and messages that were dropped, other than second copies, and the counter of the latest. */
  drops: number;
  lastDrop: CounterName | undefined;
  losses: LossWatch;
  fragmentBus: Bus | undefined;
}

const NO_PORTS: PortBuffer[] = [];

function drop(vl: ReadVl, count: Counters, counter: CounterName, amount = 1): void {
  count[counter] += amount;
  vl.drops += amount;
  vl.lastDrop = counter;
}

/** The reception process of manual 4.2.1, from a decoded frame to the ports' buffers. */
export class Receiver {
  /** By VL id × 2 + bus. Independent channels give one id a different VL on each bus. */
  private readonly byId = new Map<number, ReadVl>();
  private readonly vls = new Map<RunningVl, ReadVl>();

  constructor(
    private readonly table: HandleTable,
    private readonly bufferOf: (handle: number) => PortBuffer,
    private readonly counters: readonly [Counters, Counters],
    private readonly answerEcho: (vl: RunningVl, request: Datagram) => void,
  ) {}

  /** Takes up what was added to the table, enabled or disabled. Traffic on the rest is not disturbed. */
  refresh(nowUs: number): void {
    for (const running of this.table.vls) {
      if (running.spec.direction !== 'read') continue;
      const vl: ReadVl = this.vls.get(running) ?? {
        running,
        pipeline: new Pipeline(running.spec),
        ports: new Map(),
        disabledPorts: [],
        listening: 0,
        sinceUs: [Infinity, Infinity],
        drops: 0,
        lastDrop: undefined,
        losses: new LossWatch(running.spec.bagMs),
        fragmentBus: undefined,
      };
      this.vls.set(running, vl);
      const active = this.table.activeBuses(running);
      if (vl.listening === 0 && active !== 0) vl.pipeline = new Pipeline(running.spec);
      for (const bus of BUSES) {
        const at = running.spec.id * 2 + bus;
        if (usesBus(running.spec, bus) || !this.byId.has(at)) this.byId.set(at, vl);
        if (!(vl.listening & (1 << bus))) vl.pipeline.forgetBus(bus);
        vl.sinceUs[bus] = active & (1 << bus) ? Math.min(vl.sinceUs[bus], nowUs) : Infinity;
      }
      vl.listening = active;
      vl.ports.clear();
      vl.disabledPorts = running.ports.filter((port) => !port.enabled).map(({ handle }) => this.bufferOf(handle));
      for (const { spec, handle, enabled } of running.ports) {
        const key = spec.type === 'icmp' ? UNKNOWN : (spec.dstPort ?? UNKNOWN);
        if (enabled) vl.ports.set(key, [...(vl.ports.get(key) ?? []), this.bufferOf(handle)]);
      }
    }
  }

  listeningSinceUs(vl: RunningVl, bus: Bus): number {
    return this.vls.get(vl)?.sinceUs[bus] ?? Infinity;
  }

  dropsOn(running: RunningVl): { count: number; last: CounterName | undefined } {
    const vl = this.vls.get(running);
    return { count: vl?.drops ?? 0, last: vl?.lastDrop };
  }

  /** When a VL last lost a frame on every bus, or may have; 0 if it never has. */
  lossUsOn(vl: RunningVl): number {
    return this.vls.get(vl)?.losses.lossUs ?? 0;
  }

  /** Counts the messages that have waited too long for a fragment, on the bus of their VL's latest one. */
  expire(nowUs: number): void {
    for (const vl of this.vls.values()) {
      const expired = vl.fragmentBus === undefined ? 0 : vl.pipeline.expire(nowUs);
      if (expired === 0) continue;
      drop(vl, this.counters[vl.fragmentBus ?? 0], 'ip_frag_err', expired);
      vl.losses.lost(nowUs);
    }
  }

  /** How many messages for a port have begun to arrive, and still lack a fragment. */
  partialOn({ vl, spec }: RunningPort): number {
    return this.vls.get(vl)?.pipeline.openPorts.filter((udpPort) => udpPort === spec.dstPort).length ?? 0;
  }

  receive(frame: Frame, bus: Bus, timeUs: number): void {
    const vl = frame.vl === UNKNOWN || this.table.buses === 0 ? undefined : this.byId.get(frame.vl * 2 + bus);
    if (!vl) return;
    const count = this.counters[bus];
    count.pkts_rcv++;
    count.bytes_rcv += frame.frameSize;
    const { pipeline, losses } = vl;
    const outcome = this.passesFilters(frame, vl, bus, count) ? pipeline.accept(frame, bus, timeUs) : 'filtered';
    if (outcome === 'filtered' || outcome === 'integrity') {
      if (outcome === 'integrity') drop(vl, count, 'intg_drop');
      losses.droppedCopy(frame.sn, bus, timeUs);
      return;
    }
    if (pipeline.skewExceeded) count.rdnd_skewmax++;
    if (outcome === 'duplicate') count.rdnd_drop++;
    // rdnd_drop rises in healthy traffic too. A frame that was dropped as a copy but has no twin is a real loss, so it
    // is also counted apart.
    if (outcome === 'duplicate' && !pipeline.paired && frame.sn > 0) {
      drop(vl, count, 'rdnd_stale');
      losses.droppedCopy(frame.sn, bus, timeUs);
    }
    if (outcome !== 'duplicate') losses.taken(frame.sn, bus, timeUs);
    if (outcome === 'unreadable') drop(vl, count, 'ip_hdr_err');
    if (outcome === 'fragment') vl.fragmentBus = bus;
    const broken = pipeline.discarded + Number(pipeline.orphanFragment);
    if (broken > 0) drop(vl, count, 'ip_frag_err', broken);
    if (broken > 0 || outcome === 'unreadable') losses.lost(timeUs);
    const { message } = pipeline;
    if (!message) return;
    if (pipeline.flaws & (Flaw.badUdpChecksum | Flaw.badIcmpChecksum)) count.udp_chksum++;
    this.deliver(vl, message, timeUs, count);
  }

  private passesFilters({ flaws, frameSize }: Frame, read: ReadVl, bus: Bus, count: Counters): boolean {
    const vl = read.running;
    const fault = flaws === 0 ? undefined : sanityFault(flaws);
    if (fault) {
      drop(read, count, fault);
      return false;
    }
    if (flaws & Flaw.badIpAddress) count.ip_addr_err++;
    if (!(vl.buses & this.table.buses & (1 << bus))) drop(read, count, 'bus_dis');
    else if (!vl.enabled) drop(read, count, 'vl_dis');
    else if (frameSize > vl.spec.lmax) drop(read, count, 'ip_too_big');
    else if (flaws & Flaw.badProtocol) drop(read, count, 'ip_hdr_err');
    else {
      if (flaws & Flaw.badIpChecksum) count.ip_chksum++;
      if (flaws & (Flaw.badUdpChecksum | Flaw.badIcmpChecksum)) count.udp_chksum++;
      return true;
    }
    return false;
  }

  private deliver(vl: ReadVl, datagram: Datagram, timeUs: number, count: Counters): void {
    const request = datagram.echoType === ECHO_REQUEST;
    // A VL with ICMP_en answers echo even when it has no ICMP port of its own.
    let matched = request && vl.running.spec.icmp && !vl.running.ports.some((port) => port.spec.type === 'icmp');
    let forDisabledPort = false;
    for (const buffer of vl.disabledPorts) {
      count.port_dis++;
      if (!portMatches(buffer.port.spec, datagram)) continue;
      forDisabledPort = true;
      buffer.missed++;
    }
    for (const buffer of vl.ports.get(datagram.echoType === UNKNOWN ? datagram.dstPort : UNKNOWN) ?? NO_PORTS) {
      const { spec, handle } = buffer.port;
      if (!portMatches(spec, datagram)) continue;
      matched = true;
      if (request) continue;
      const message = Message.of(datagram, handle, timeUs);
      if (message.size > (spec.size ?? Infinity)) message.flaws |= Flaw.overPortSize;
      if (!buffer.store(message)) count.queue_ovf++;
    }
    if (matched) count.msgs_rcv++;
    // A message for a port that has been disabled is known not to be any other port's.
    else if (forDisabledPort) count.udp_port_err++;
    else {
      drop(vl, count, 'udp_port_err');
      // One for another UDP port is no loss to any of ours.
      if (vl.ports.has(datagram.dstPort)) vl.losses.lost(timeUs);
    }
    if (matched && request && vl.running.spec.icmp && !(datagram.flaws & Flaw.badIcmpChecksum))
      this.answerEcho(vl.running, datagram);
  }
}
