import { BUSES, type Bus } from '../frame/addresses.js';
import { AfdxError } from '../support/errors.js';
import { sleep } from '../support/waiting.js';
import { favourThread, loadLibc, type Libc } from './libc.js';
import type { LiveFrame } from './live-frame.js';
import { PacketSocket, type SendSocket } from './packet-socket.js';
import { MOST_FRAMES_A_DRAIN, ReceiveRing, RingReader } from './receive-ring.js';
import { WallClock } from './wall-clock.js';

const LINK_CHECK_MS = 200;
const POLLIN = 1;

interface Card {
  bus: Bus;
  socket: PacketSocket;
  /** Infinity while its link is down. */
  upSinceUs: number;
  carrierChanges: number | undefined;
}

export interface EthernetListener {
  received(frame: LiveFrame): void;
  dropped(bus: Bus, frames: number): void;
  linkLost(bus: Bus): void;
}

/** One or two network cards: their links, and the loop that reads them. */
export class Ethernet {
  private readonly libc: Libc;
  private readonly cards: Card[] = [];
  private readonly reader: RingReader;
  private listener: EthernetListener | undefined = undefined;
  private running: Promise<void> | undefined = undefined;
  private closed = false;

  constructor(
    private readonly names: readonly [string | undefined, string | undefined],
    private readonly clock: () => number,
  ) {
    if (names[0] === names[1])
      throw new AfdxError('usage', 'both buses name the same interface', 'give each bus its own, or use one bus alone');
    const libc = (this.libc = loadLibc());
    try {
      for (const bus of BUSES) {
        const socket = names[bus] === undefined ? undefined : new PacketSocket(libc, names[bus]);
        if (socket) this.cards.push({ bus, socket, upSinceUs: Infinity, carrierChanges: undefined });
      }
    } catch (error) {
      for (const { socket } of this.cards) socket.close();
      throw error;
    }
    const rings = this.cards.map(({ bus, socket }) => new ReceiveRing(bus, socket.ring));
    this.reader = new RingReader(rings, clock, new WallClock(() => libc.wallClockUs(), clock));
  }

  get sendSockets(): (SendSocket | undefined)[] {
    return BUSES.map((bus) => this.cardOf(bus)?.socket).map(
      (socket) => socket && { fd: socket.sendFd, name: socket.name },
    );
  }

  link(bus: Bus): { up: boolean; interface?: string } {
    return { up: this.upSinceUs(bus) !== Infinity, interface: this.names[bus] };
  }

  /** Since when a bus has had its link without a break, as of the last `check`. Infinity if it has none. */
  upSinceUs(bus: Bus): number {
    return this.cardOf(bus)?.upSinceUs ?? Infinity;
  }

  warnings(speedMbps: number | undefined): string[] {
    return this.cards.flatMap(({ socket }) => socket.warnings(speedMbps));
  }

  /** Frames are taken from now on. */
  start(listener: EthernetListener): void {
    favourThread(this.libc);
    for (const { socket } of this.cards) socket.listen();
    this.check();
    this.listener = listener;
    this.running = this.run(listener);
  }

  /** Brings the link states and drop counts up to date. */
  check(): void {
    for (const card of this.closed ? [] : this.cards) {
      const { socket, bus } = card;
      const up = socket.checkLink();
      const changes = socket.carrierChanges();
      // A link may go and come back between two looks, which only the kernel's count shows.
      const broke = !up || (changes ?? 0) >= (card.carrierChanges ?? Infinity) + 2;
      if (broke && card.upSinceUs !== Infinity) this.listener?.linkLost(bus);
      if (broke || card.upSinceUs === Infinity) card.upSinceUs = up ? this.clock() : Infinity;
      card.carrierChanges = changes;
      const drops = socket.takeDrops();
      if (drops > 0) this.listener?.dropped(bus, drops);
    }
  }

  /** Passes on the frames that wait in the rings now. */
  async catchUp(): Promise<void> {
    const nowUs = this.clock();
    while (this.listener && !this.closed && this.reader.drain(this.listener, false) === MOST_FRAMES_A_DRAIN) {
      if (this.reader.latestUs >= nowUs) return;
      await new Promise(setImmediate);
    }
  }

  async close(): Promise<void> {
    this.check();
    this.closed = true;
    await this.running;
    if (this.listener) this.reader.drain(this.listener, true);
    for (const { socket } of this.cards) socket.close();
  }

  private cardOf(bus: Bus): Card | undefined {
    return this.cards.find((card) => card.bus === bus);
  }

  private async run(listener: EthernetListener): Promise<void> {
    const fds = Int32Array.from(this.cards.flatMap(({ socket }) => [socket.receiveFd, POLLIN]));
    let checkedAt = performance.now();
    while (!this.closed) {
      const taken = this.reader.drain(listener, false);
      // Under load, a timer gathers frames far more cheaply than a wake-up for each.
      if (taken === MOST_FRAMES_A_DRAIN) await new Promise(setImmediate);
      else if (taken > 4 || this.reader.hasWaiting) await sleep(1);
      else await this.libc.poll(fds, LINK_CHECK_MS);
      const failed = fds.some((word, i) => i % 2 === 1 && word >>> 16 > POLLIN);
      if (!failed && performance.now() - checkedAt < LINK_CHECK_MS) continue;
      for (let i = 1; i < fds.length; i += 2) fds[i] = POLLIN;
      checkedAt = performance.now();
      this.check();
    }
  }
}
