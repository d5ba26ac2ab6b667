import { type Bus, BUSES } from '../frame/addresses.js';
import { AfdxError } from '../support/errors.js';
import { sleep } from '../support/waiting.js';
import { favourThread, type Libc, loadLibc } from './libc.js';
import { LiveFrame } from './live-frame.js';
import { PacketSocket, RING } from './packet-socket.js';

// Words of a ring slot: struct tpacket2_hdr, and after it the sockaddr_ll with the packet type.
const Slot = { status: 0, length: 1, captured: 2, mac: 3, sec: 4, nsec: 5, typeByte: 42 };
const OUTGOING = 4;
const SLOTS = RING.blocks * RING.slotsPerBlock;
/** A frame is stamped a little before it shows in its ring, so one bus waits this long for an earlier frame on the other. */
const SETTLE_US = 300;
const LINK_CHECK_MS = 200;
const BATCH = 4096;
const POLLIN = 1;

const BARRIER = new Int32Array(new SharedArrayBuffer(4));

const wordOf = (slot: number): number =>
  (((slot / RING.slotsPerBlock) | 0) * RING.blockSize + (slot % RING.slotsPerBlock) * RING.slotSize) >> 2;

class Port {
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  up = true;
  /** The word offset of the next slot to read. */
  at = 0;
  private slot = 0;
  private firstUnreturned = 0;
  private stampUs = Infinity;

  constructor(
    readonly bus: Bus,
    readonly socket: PacketSocket,
  ) {
    this.bytes = new Uint8Array(socket.ring);
    this.words = new Int32Array(socket.ring);
  }

  /** The kernel's time for the next frame, or Infinity when there is none. */
  get headUs(): number {
    const { words, at } = this;
    if (this.stampUs === Infinity && (Atomics.load(words, at + Slot.status) & 1) !== 0) {
      this.stampUs = ((words[at + Slot.sec] ?? 0) >>> 0) * 1e6 + (words[at + Slot.nsec] ?? 0) / 1000;
    }
    return this.stampUs;
  }

  advance(): void {
    this.slot = (this.slot + 1) % SLOTS;
    this.at = wordOf(this.slot);
    this.stampUs = Infinity;
  }

  /** Gives the slots that were read back to the kernel. One memory barrier for them all costs far less than one each. */
  release(): void {
    Atomics.add(BARRIER, 0, 1);
    for (; this.firstUnreturned !== this.slot; this.firstUnreturned = (this.firstUnreturned + 1) % SLOTS) {
      this.words[wordOf(this.firstUnreturned) + Slot.status] = 0;
    }
  }
}

export interface EthernetListener {
  frame(frame: LiveFrame): void;
  dropped(bus: Bus, frames: number): void;
  linkLost(bus: Bus): void;
}

/** One or two network cards, read in the order of their kernel timestamps. */
export class Ethernet {
  private readonly libc: Libc;
  private readonly ports: Port[] = [];
  private readonly frame = new LiveFrame();
  private listener: EthernetListener | undefined = undefined;
  private running: Promise<void> | undefined = undefined;
  private closed = false;

  constructor(
    private readonly names: readonly [string | undefined, string | undefined],
    private readonly clock: () => number,
  ) {
    if (names[0] === names[1])
      throw new AfdxError('usage', 'both buses name the same interface', 'give each bus its own, or use one bus alone');
    this.libc = loadLibc();
    try {
      for (const bus of BUSES)
        if (names[bus] !== undefined) this.ports.push(new Port(bus, new PacketSocket(this.libc, names[bus])));
    } catch (error) {
      for (const port of this.ports) port.socket.close();
      throw error;
    }
    for (const port of this.ports) port.up = port.socket.checkLink();
  }

  /** The socket that sends on each bus, or -1. */
  get sendFds(): number[] {
    return BUSES.map((bus) => this.ports.find((port) => port.bus === bus)?.socket.sendFd ?? -1);
  }

  link(bus: Bus): { up: boolean; interface?: string } {
    return { up: this.ports.find((port) => port.bus === bus)?.up ?? false, interface: this.names[bus] };
  }

  warnings(): string[] {
    return this.ports.flatMap((port) => port.socket.warnings());
  }

  start(listener: EthernetListener): void {
    favourThread(this.libc);
    this.listener = listener;
    this.running = this.run();
  }

  /** Brings the link states and drop counts up to date. */
  check(): void {
    for (const port of this.closed ? [] : this.ports) {
      const up = port.socket.checkLink();
      if (port.up && !up) this.listener?.linkLost(port.bus);
      port.up = up;
      const drops = port.socket.takeDrops();
      if (drops > 0) this.listener?.dropped(port.bus, drops);
    }
  }

  async close(): Promise<void> {
    this.check();
    this.closed = true;
    await this.running;
    this.drain();
    for (const port of this.ports) port.socket.close();
  }

  private async run(): Promise<void> {
    const fds = Int32Array.from(this.ports.flatMap((port) => [port.socket.receiveFd, POLLIN]));
    let checkedAt = performance.now();
    while (!this.closed) {
      const taken = this.drain();
      // Under load, a timer gathers frames far more cheaply than a wake-up for each.
      if (taken === BATCH) await new Promise(setImmediate);
      else if (taken > 4 || this.ports.some((port) => port.headUs !== Infinity)) await sleep(1);
      else await this.libc.poll(fds, LINK_CHECK_MS);
      const failed = fds.some((word, i) => i % 2 === 1 && word >>> 16 > POLLIN);
      if (!failed && performance.now() - checkedAt < LINK_CHECK_MS) continue;
      for (let i = 1; i < fds.length; i += 2) fds[i] = POLLIN;
      checkedAt = performance.now();
      this.check();
    }
  }

  private drain(): number {
    const { frame, listener } = this;
    const [first, second] = this.ports;
    const nowUs = this.clock();
    // The kernel stamps with the wall clock, which can be stepped; ours is not.
    const gapUs = Date.now() * 1000 + 500 - this.clock();
    const stepUs = Math.abs(gapUs) > 50_000 ? gapUs : 0;
    let taken = 0;
    for (; first && taken < BATCH; taken++) {
      const firstUs = first.headUs;
      const secondUs = second ? second.headUs : Infinity;
      const port = second && secondUs < firstUs ? second : first;
      const timeUs = Math.min(firstUs, secondUs) - stepUs;
      if (timeUs === Infinity) break;
      const alone = second !== undefined && Math.max(firstUs, secondUs) === Infinity;
      if (alone && !this.closed && timeUs > nowUs - SETTLE_US && timeUs < nowUs + 100_000) break;
      const { words, at } = port;
      if (port.bytes[at * 4 + Slot.typeByte] !== OUTGOING) {
        frame.bytes = port.bytes;
        frame.start = at * 4 + ((words[at + Slot.mac] ?? 0) & 0xffff);
        frame.captured = words[at + Slot.captured] ?? 0;
        frame.length = words[at + Slot.length] ?? 0;
        frame.bus = port.bus;
        frame.timeUs = timeUs;
        listener?.frame(frame);
      }
      port.advance();
    }
    for (const port of this.ports) port.release();
    return taken;
  }
}
