import { portMatches } from '../config/matching.js';
import { usesBus } from '../config/model.js';
import { type Bus, BUSES } from '../frame/addresses.js';
import { type Datagram, UNKNOWN } from '../frame/datagram.js';
import type { Frame } from '../frame/decode.js';
import { Flaw } from '../frame/problems.js';
import { ECHO_REQUEST } from '../frame/sizes.js';
import type { Counters } from './counters.js';
import type { PortBuffer } from './inbox.js';
import { Message } from './message.js';
import { Pipeline, sanityFault } from './pipeline.js';
import type { HandleTable, RunningVl } from './table.js';

interface ReadVl {
  running: RunningVl;
  pipeline: Pipeline;
  /** By destination UDP port; ICMP ports stand under UNKNOWN. */
  ports: Map<number, PortBuffer[]>;
  disabledPorts: number;
  /** The buses on which it was last listening, as a mask. */
  listening: number;
}

const NO_PORTS: PortBuffer[] = [];

/** The reception process of manual 4.2.1, from a decoded frame to the ports' buffers. */
export class Receiver {
  /** By VL id × 2 + bus. Independent channels give one id a different VL on each bus. */
  private readonly byId = new Array<ReadVl | undefined>(0x20000).fill(undefined);
  private readonly vls = new Map<RunningVl, ReadVl>();

  constructor(
    private readonly table: HandleTable,
    private readonly bufferOf: (handle: number) => PortBuffer,
    private readonly counters: readonly [Counters, Counters],
    private readonly answerEcho: (vl: RunningVl, request: Datagram) => void,
  ) {
    this.refresh();
  }

  /** Takes up what was added to the table, enabled or disabled. Traffic on the rest is not disturbed. */
  refresh(): void {
    for (const running of this.table.vls) {
      if (running.spec.direction !== 'read') continue;
      const vl: ReadVl = this.vls.get(running) ?? {
        running,
        pipeline: new Pipeline(running.spec),
        ports: new Map(),
        disabledPorts: 0,
        listening: 0,
      };
      this.vls.set(running, vl);
      const active = this.table.activeBuses(running);
      if (vl.listening === 0 && active !== 0) vl.pipeline = new Pipeline(running.spec);
      for (const bus of BUSES) {
        const at = running.spec.id * 2 + bus;
        if (usesBus(running.spec, bus) || !this.byId[at]) this.byId[at] = vl;
        if (!(vl.listening & (1 << bus))) vl.pipeline.restart(bus);
      }
      vl.listening = active;
      vl.ports.clear();
      vl.disabledPorts = running.ports.filter((port) => !port.enabled).length;
      for (const { spec, handle, enabled } of running.ports) {
        const key = spec.type === 'icmp' ? UNKNOWN : (spec.dstPort ?? UNKNOWN);
        if (enabled) vl.ports.set(key, [...(vl.ports.get(key) ?? []), this.bufferOf(handle)]);
      }
    }
  }

  receive(frame: Frame, bus: Bus, timeUs: number): void {
    const vl = frame.vl === UNKNOWN || this.table.buses === 0 ? undefined : this.byId[frame.vl * 2 + bus];
    if (!vl) return;
    const count = this.counters[bus];
    count.pkts_rcv++;
    count.bytes_rcv += frame.frameSize;
    if (!this.passesFilters(frame, vl.running, bus, count)) return;

    const { pipeline } = vl;
    const verdict = pipeline.accept(frame, bus, timeUs);
    if (verdict === 'integrity') {
      count.intg_drop++;
      return;
    }
    if (pipeline.skewExceeded) count.rdnd_skewmax++;
    if (verdict === 'duplicate') count.rdnd_drop++;
    if (verdict === 'unreadable') count.ip_hdr_err++;
    count.ip_frag_err += pipeline.discarded + Number(pipeline.stray);
    const { message } = pipeline;
    if (!message) return;
    if (pipeline.reassembledFlaws & (Flaw.badUdpChecksum | Flaw.badIcmpChecksum)) count.udp_chksum++;
    this.deliver(vl, message, timeUs, count);
  }

  private passesFilters({ flaws, frameSize }: Frame, vl: RunningVl, bus: Bus, count: Counters): boolean {
    const fault = flaws === 0 ? undefined : sanityFault(flaws);
    if (fault) {
      count[fault]++;
      return false;
    }
    if (flaws & Flaw.badIpAddress) count.ip_addr_err++;
    if (!(vl.buses & this.table.buses & (1 << bus))) count.bus_dis++;
    else if (!vl.enabled) count.vl_dis++;
    else if (frameSize > vl.spec.lmax) count.ip_too_big++;
    else if (flaws & Flaw.badProtocol) count.ip_hdr_err++;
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
    count.port_dis += vl.disabledPorts;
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
    else count.udp_port_err++;
    if (matched && request && vl.running.spec.icmp && !(datagram.flaws & Flaw.badIcmpChecksum))
      this.answerEcho(vl.running, datagram);
  }
}
