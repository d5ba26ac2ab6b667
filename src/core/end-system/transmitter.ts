import { DEFAULT_SPEED_MBPS } from '../config/model.js';
import { type Bus, BUSES } from '../frame/addresses.js';
import { type Addressing, FrameEncoder } from '../frame/encode.js';
import { nextSn } from '../frame/sequence.js';
import { FCS_SIZE, wireTimeUs } from '../frame/sizes.js';
import { type GeneratorStart, RunningGenerators, type TablePoints } from '../signals/running-generators.js';
import { MinHeap } from '../support/heap.js';
import { type PendingMessage, Shaper, WritePort, type WritePortSpec, type WriteVlSpec } from './shaper.js';

/** Everything that can be asked of a transmitter, as plain data that can cross to its thread. */
export type TransmitOrder =
  | { op: 'clear' }
  | { op: 'speed'; speedMbps: number }
  | { op: 'add-vl'; vl: WriteVlSpec }
  | { op: 'add-port'; port: WritePortSpec }
  | { op: 'set-vl'; handle: number; buses: number; phaseUs: number }
  | { op: 'set-port'; handle: number; enabled: boolean }
  | { op: 'reset-vl'; id: number }
  | { op: 'stop-port'; handle: number }
  | { op: 'add-table'; table: TablePoints }
  /** These generators start with the port's next write, so that thousands can come in short orders and start in one frame. */
  | { op: 'stage'; handle: number; start: GeneratorStart[] }
  /** Puts the latest value of each of the port's generators into a payload in shared memory. */
  | { op: 'read-generated'; handle: number; into: Uint8Array }
  /** `stop` names the signals whose generators end. */
  | { op: 'write'; handle: number; ticket: number; data: Uint8Array; to?: Addressing; stop?: string[] };

export interface TransmitSink {
  /** Hands over a frame that was due at `dueUs`, and answers with the time once it has gone, or NaN. The bytes are reused. */
  frame(vl: WriteVlSpec, bus: Bus, bytes: Uint8Array, length: number, dueUs: number): number;
  /** The port's messages up to `ticket` have left; or with a time of NaN, a frame of the last left on no bus. */
  done(handle: number, ticket: number, timeUs: number): void;
  missed(periods: number, buses: number): void;
}

/** How far ahead of the wire frames may be handed over. A longer queue in the card would undo the shaping. */
const LEAD_US = 250;

/** The sending half of an end system. It has no timer: it is told the time, and says when to call again. */
export class Transmitter {
  private readonly encoder: FrameEncoder;
  private readonly vls = new Map<number, Shaper>();
  private readonly ports = new Map<number, WritePort>();
  /** A VL whose time has changed stands here twice; the entry that does not match its `scheduledUs` is skipped. */
  private heap = new MinHeap<Shaper>();
  private readonly generators = new RunningGenerators();
  private readonly busFreeUs = [-Infinity, -Infinity];
  private speedMbps: number = DEFAULT_SPEED_MBPS;
  private lastIpId = 0;

  constructor(
    macPrefix: number,
    private readonly sink: TransmitSink,
  ) {
    this.encoder = new FrameEncoder(macPrefix);
  }

  /** When `poll` next has work, or Infinity. */
  get dueUs(): number {
    return Math.max(this.heap.minKey, Math.max(this.busFreeUs[0] ?? 0, this.busFreeUs[1] ?? 0) - LEAD_US);
  }

  apply(order: TransmitOrder, nowUs: number): void {
    switch (order.op) {
      case 'clear':
        this.vls.clear();
        this.ports.clear();
        this.generators.clear();
        this.heap = new MinHeap();
        return;
      case 'add-table':
        this.generators.addTable(order.table);
        return;
      case 'speed':
        this.speedMbps = order.speedMbps;
        return;
      case 'add-vl':
        this.vls.set(order.vl.handle, new Shaper(order.vl, (periods, buses) => this.sink.missed(periods, buses)));
        return;
      case 'add-port': {
        const vl = this.vls.get(order.port.vlHandle);
        if (vl) this.ports.set(order.port.handle, new WritePort(order.port, vl));
        return;
      }
      case 'set-vl': {
        const vl = this.vls.get(order.handle);
        vl?.configure(order.buses, order.phaseUs, nowUs);
        if (vl) this.reschedule(vl);
        return;
      }
      case 'reset-vl':
        for (const vl of this.vls.values()) if (vl.spec.id === order.id) vl.sn = 0;
        return;
      default: {
        const port = this.ports.get(order.handle);
        if (!port) return;
        if (order.op === 'set-port') port.vl.setEnabled(port, order.enabled, nowUs);
        else if (order.op === 'stop-port') this.stop(port);
        else if (order.op === 'stage') port.staged.push(...order.start.map((start) => this.generators.start(start)));
        else if (order.op === 'read-generated') for (const signal of port.moving) signal.repeat(order.into);
        else {
          port.vl.write(port, order.data, order.ticket, order.to, nowUs);
          if (order.stop) port.moving = this.generators.stop(port.moving, order.stop);
          if (port.staged.length > 0) port.moving = port.moving.concat(port.staged.splice(0));
        }
        this.reschedule(port.vl);
      }
    }
  }

  /** Sends at most one frame, on each of its buses, so that the caller can read the clock between frames. */
  poll(nowUs: number): void {
    if (this.dueUs > nowUs) return;
    const dueUs = this.heap.minKey;
    const vl = this.heap.pop();
    if (vl?.scheduledUs !== dueUs) return;
    vl.scheduledUs = Infinity;
    const message = vl.next(nowUs);
    if (message && vl.readyUs <= nowUs) this.send(vl, message, dueUs, nowUs);
    this.reschedule(vl);
  }

  private stop(port: WritePort): void {
    port.vl.stop(port);
    port.moving = this.generators.stop(port.moving);
    if (port.sample.ticket > 0) this.sink.done(port.spec.handle, port.sample.ticket, NaN);
    port.sample.ticket = 0;
  }

  private send(vl: Shaper, message: PendingMessage, dueUs: number, nowUs: number): void {
    const { encoder, busFreeUs } = this;
    // A new message gets an IP id. It is never 0, which reassembly cannot rely on, and it counts on across pushes, so
    // that a receiver cannot join fragments from before and after one.
    if (message.offset === 0) {
      message.ipId = this.lastIpId = (this.lastIpId % 0xffff) + 1;
      message.failed = false;
      for (const signal of message.port.moving) signal.fill(message.data, nowUs);
    }
    const length = encoder.encode(
      vl.spec.id,
      vl.spec.lmax,
      message.to,
      message.data,
      message.offset,
      message.ipId,
      vl.sn,
    );
    let sentUs = nowUs;
    // An answer may follow the first copy before the second has left, so a message's time is its first copy's.
    let firstUs = NaN;
    for (const bus of BUSES) {
      if (!(vl.buses & (1 << bus))) continue;
      encoder.setBus(bus);
      const goneUs = this.sink.frame(vl.spec, bus, encoder.bytes, length, dueUs);
      if (!Number.isNaN(goneUs)) {
        sentUs = goneUs;
        if (Number.isNaN(firstUs)) firstUs = goneUs;
      }
      busFreeUs[bus] = Math.max(busFreeUs[bus] ?? 0, nowUs) + wireTimeUs(length + FCS_SIZE, this.speedMbps);
    }
    if (Number.isNaN(firstUs)) message.failed = true;
    vl.sn = nextSn(vl.sn);
    message.offset = encoder.nextOffset;
    vl.sent(message, nowUs, sentUs);
    if (message.offset > 0 || message.ticket === 0) return;
    this.sink.done(message.port.spec.handle, message.ticket, message.failed ? NaN : firstUs);
    message.ticket = 0;
  }

  private reschedule(vl: Shaper): void {
    const { readyUs } = vl;
    if (readyUs === vl.scheduledUs) return;
    vl.scheduledUs = readyUs;
    if (readyUs !== Infinity) this.heap.push(readyUs, vl);
  }
}
