import { NO_BYTES } from '../frame/datagram.js';
import type { Addressing } from '../frame/encode.js';
import type { MovingSignal } from '../signals/generators.js';
import { Queue } from '../support/queue.js';
import { Policer } from './policer.js';

export interface WriteVlSpec {
  handle: number;
  id: number;
  lmax: number;
  bagUs: number;
  subVls: number;
  /** The jitter that the transmitter's own policer allows, a little under the switch's. */
  toleranceUs: number;
}

export interface WritePortSpec {
  handle: number;
  vlHandle: number;
  /** From 1. */
  subVl: number;
  sampling: boolean;
  /** 0 for none. */
  periodUs: number;
  to: Addressing;
}

/** A message on its way out. A sampling port has one for life, which holds its current value. */
export class PendingMessage {
  data = NO_BYTES;
  /** The writer's number for the message; 0 once the writer has been told that it was sent. */
  ticket = 0;
  /** Where its next fragment starts. 0 before its first frame, and again after its last. */
  offset = 0;
  ipId = 0;
  /** It is in a sub-VL's queue, or parked, so a period that comes round must not add it again. */
  queued = false;
  /** One of its frames could not be sent on any bus. */
  failed = false;

  constructor(
    readonly port: WritePort,
    readonly to: Addressing,
  ) {}
}

export class WritePort {
  enabled = true;
  /** When the period next comes round; Infinity until the first write. */
  dueUs = Infinity;
  readonly sample: PendingMessage;
  /** Messages held back while the port is disabled. */
  parked: PendingMessage[] = [];
  /** In a simulation, the signals that are worked out afresh for each frame. */
  moving: MovingSignal[] = [];
  /** Those that join them with the next write. */
  staged: MovingSignal[] = [];

  constructor(
    readonly spec: WritePortSpec,
    readonly vl: Shaper,
  ) {
    this.sample = new PendingMessage(this, spec.to);
  }
}

/**
 * One write VL: which message goes next, and when. The rule: at most one frame leaves in each BAG, or a switch would
 * drop it. So frames leave only in the VL's slots, the times phaseUs + k × BAG. Each sub-VL has a queue, and they take
 * turns, a frame at a time. With a BAG of 4 ms, a message X of three fragments on sub-VL 1, and Y on sub-VL 2:
 *
 *     ms      0    4    8    12
 *     frame   X1   Y    X2   X3
 *
 * A periodic sampling port joins its queue each time that its period comes round, with whatever value it has when it
 * leaves.
 */
export class Shaper {
  /** The buses that it sends on, as a mask; 0 pauses it. */
  buses = 0;
  phaseUs = 0;
  sn = 0;
  /** When the transmitter will next look at it: its key in the transmitter's heap. */
  scheduledUs = Infinity;
  private readonly queues: Queue<PendingMessage>[];
  private readonly periodic: WritePort[] = [];
  private readonly policer: Policer;
  /** The sub-VL whose turn it is, and how many messages wait in all the queues. */
  private turn = 0;
  private waiting = 0;
  /** The earliest slot that may be used, and the earliest time that a periodic port comes due. */
  private nextSlotUs = -Infinity;
  private nextPeriodUs = Infinity;

  constructor(
    readonly spec: WriteVlSpec,
    private readonly onMissed: (periods: number, buses: number) => void,
  ) {
    this.queues = Array.from({ length: spec.subVls }, () => new Queue<PendingMessage>());
    this.policer = new Policer(spec.bagUs, spec.toleranceUs);
  }

  /**
   * When it can next send, or Infinity. If the host stalled and a frame left late, the next slot may be too soon after
   * it. Our own copy of the switch's policer then holds the next frame back.
   */
  get readyUs(): number {
    if (this.buses === 0) return Infinity;
    return Math.max(this.waiting > 0 ? -Infinity : this.nextPeriodUs, this.nextSlotUs, this.policer.allowedUs);
  }

  write(port: WritePort, data: Uint8Array, ticket: number, to: Addressing | undefined, nowUs: number): void {
    this.admitPeriodic(nowUs);
    // A sampling value replaces the one before, even if that is still waiting. Any other message is a new one.
    const message = port.spec.sampling ? port.sample : new PendingMessage(port, to ?? port.spec.to);
    message.data = data;
    message.ticket = ticket;
    if (port.spec.periodUs > 0) {
      // A periodic port that is running sends the new value when its period next comes round.
      if (port.dueUs !== Infinity) return;
      // Its first value leaves in the next slot, and the period counts from there.
      port.dueUs = this.slotFrom(nowUs) + port.spec.periodUs;
      this.periodic.push(port);
      this.nextPeriodUs = Math.min(this.nextPeriodUs, port.dueUs);
    }
    if (!message.queued) this.enqueue(message, nowUs);
  }

  /** Ends a periodic port's repeats, and takes back a value that is waiting. Its next write starts it again. */
  stop(port: WritePort): void {
    if (port.dueUs !== Infinity) this.periodic.splice(this.periodic.indexOf(port), 1);
    port.dueUs = Infinity;
    port.parked = [];
    port.sample.queued = false;
    const queue = this.queues[port.spec.subVl - 1];
    for (const message of queue?.drain() ?? []) {
      if (message === port.sample) this.waiting--;
      else queue?.push(message);
    }
  }

  /** Starts, pauses or moves the VL. Periods that passed while it was paused are not missed ones. */
  configure(buses: number, phaseUs: number, nowUs: number): void {
    const restarts = this.buses === 0 || phaseUs !== this.phaseUs;
    this.buses = buses;
    this.phaseUs = phaseUs;
    if (!restarts) return;
    this.nextSlotUs = this.slotFrom(nowUs);
    for (const port of this.periodic) this.resume(port, nowUs);
  }

  setEnabled(port: WritePort, enabled: boolean, nowUs: number): void {
    if (port.enabled === enabled) return;
    port.enabled = enabled;
    if (!enabled) return;
    this.unpark(port, nowUs);
    if (port.dueUs !== Infinity) this.resume(port, nowUs);
  }

  /** The message whose frame goes now. Sub-VLs take turns per frame. */
  next(nowUs: number): PendingMessage | undefined {
    this.admitPeriodic(nowUs);
    while (this.waiting > 0) {
      const queue = this.queues[this.turn];
      const message = queue?.peek();
      // A message that is half sent is finished, even if its port has been disabled since.
      if (message && (message.port.enabled || message.offset > 0)) return message;
      // A disabled port's message is set aside, so that it holds up no other port. A sub-VL with nothing loses its
      // turn.
      if (message) {
        queue?.shift();
        this.waiting--;
        message.port.parked.push(message);
      } else this.turn = (this.turn + 1) % this.queues.length;
    }
    return undefined;
  }

  /** Call it after sending a frame of the message that `next` gave at `nowUs`. The last of its copies was out at `sentUs`. */
  sent(message: PendingMessage, nowUs: number, sentUs: number): void {
    // The transmitter has moved `offset` on, and back to 0 if that was the message's last frame.
    if (message.offset === 0) {
      this.queues[this.turn]?.shift();
      this.waiting--;
      message.queued = false;
    }
    this.turn = (this.turn + 1) % this.queues.length;
    // This slot is used, so the next is the first that is strictly later.
    this.nextSlotUs = this.slotFrom(Math.floor(nowUs) + 1);
    this.policer.charge(sentUs);
  }

  /** The first slot at or after a time. */
  private slotFrom(timeUs: number): number {
    return this.phaseUs + Math.ceil((timeUs - this.phaseUs) / this.spec.bagUs) * this.spec.bagUs;
  }

  private enqueue(message: PendingMessage, dueUs: number): void {
    // An idle VL saves up no slots: it goes on from the first slot after the message came due.
    if (this.waiting++ === 0) this.nextSlotUs = Math.max(this.nextSlotUs, this.slotFrom(dueUs));
    message.queued = true;
    this.queues[message.port.spec.subVl - 1]?.push(message);
  }

  /** Puts a port's held messages back ahead of all that were written after them. Only a half-sent one stays in front. */
  private unpark(port: WritePort, nowUs: number): void {
    const queue = this.queues[port.spec.subVl - 1];
    if (!queue || port.parked.length === 0) return;
    const later = queue.drain();
    if (later[0]?.offset) queue.push(later.shift() as PendingMessage);
    for (const message of port.parked.splice(0)) this.enqueue(message, nowUs);
    for (const message of later) queue.push(message);
  }

  /** Moves a periodic port's next time past a pause, in whole periods. */
  private resume(port: WritePort, nowUs: number): void {
    const { periodUs } = port.spec;
    port.dueUs = this.slotFrom(port.dueUs + Math.max(0, Math.ceil((nowUs - port.dueUs) / periodUs)) * periodUs);
    this.nextPeriodUs = Math.min(this.nextPeriodUs, port.dueUs);
  }

  /** Queues the periodic ports that have come due, earliest first. */
  private admitPeriodic(nowUs: number): void {
    while (this.nextPeriodUs <= nowUs && this.buses !== 0) {
      const dueUs = this.nextPeriodUs;
      this.nextPeriodUs = Infinity;
      for (const port of this.periodic) {
        if (!port.enabled) continue;
        if (port.dueUs <= dueUs) {
          // A period is missed if the host stalled through it, or if the last value is still waiting for a slot.
          const passed = Math.floor((nowUs - port.dueUs) / port.spec.periodUs);
          const missed = passed + Number(port.sample.queued);
          if (missed > 0) this.onMissed(missed, this.buses);
          if (!port.sample.queued) this.enqueue(port.sample, port.dueUs);
          port.dueUs += (passed + 1) * port.spec.periodUs;
        }
        this.nextPeriodUs = Math.min(this.nextPeriodUs, port.dueUs);
      }
    }
  }
}
