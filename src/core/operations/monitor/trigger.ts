import type { CaptureSaver } from '../../analysis/saving.js';
import { type Packet, unixUs } from '../../capture/packet.js';
import { Queue } from '../../support/queue.js';

const MOST_HELD_BYTES = 100e6;
/** About what a packet takes in memory besides its bytes. */
const OVERHEAD = 400;
/** A frame may be this long on its way from the bus to us. */
const IN_TRANSIT_MS = 250;

/** Saves only the frames around an event. Until it comes, the latest are held in memory. */
export class Trigger {
  /** The Unix time of the event, once it has come. */
  firedUs: number | undefined = undefined;
  /** How much of the time before the event was saved, if memory did not hold it all. */
  shortenedToMs: number | undefined = undefined;
  private readonly held = new Queue<Packet>();
  private heldBytes = 0;
  private crowdedOutUs = -Infinity;
  private endsAt = Infinity;
  private isPast = false;

  constructor(
    private readonly saver: CaptureSaver,
    private readonly preMs: number,
    private readonly postMs: number,
  ) {}

  /** For a bus that has gone quiet: the time after the event has passed. */
  get isOverdue(): boolean {
    return performance.now() > this.endsAt;
  }

  /** The event has come, and the time after it has not yet passed. */
  get isUnfinished(): boolean {
    return this.firedUs !== undefined && !this.isPast && !this.isOverdue;
  }

  /** Takes every frame, and whether it is one to save and whether it is an event. True once one lies past the end. */
  add(packet: Packet, wanted: boolean, isEvent: boolean): boolean {
    const timeUs = unixUs(packet);
    if (this.firedUs === undefined) {
      this.forget(timeUs - 1000 * this.preMs);
      if (isEvent) this.fire(timeUs);
    }
    this.isPast = timeUs > this.saver.output.toUs;
    if (this.isPast) return true;
    if (!wanted) return false;
    if (this.firedUs !== undefined) this.saver.add(packet, false);
    else {
      this.held.push(packet.copy());
      this.heldBytes += packet.captured + OVERHEAD;
    }
    return false;
  }

  private forget(beforeUs: number): void {
    for (let oldest = this.held.peek(); oldest; oldest = this.held.peek()) {
      if (this.heldBytes > MOST_HELD_BYTES) this.crowdedOutUs = unixUs(oldest);
      else if (unixUs(oldest) >= beforeUs) return;
      this.held.shift();
      this.heldBytes -= oldest.captured + OVERHEAD;
    }
  }

  private fire(timeUs: number): void {
    const { output } = this.saver;
    this.firedUs = timeUs;
    this.endsAt = performance.now() + this.postMs + IN_TRANSIT_MS;
    output.fromUs = Math.max(timeUs - 1000 * this.preMs, this.crowdedOutUs);
    output.toUs = timeUs + 1000 * this.postMs;
    if (output.fromUs === this.crowdedOutUs) this.shortenedToMs = (timeUs - output.fromUs) / 1000;
    for (const packet of this.held.drain()) this.saver.add(packet, false);
  }
}
