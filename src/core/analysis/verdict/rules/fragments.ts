import { FRAGMENT_TIMEOUT_US, MAX_DATAGRAM, MAX_OPEN } from '../../../end-system/reassembly.js';
import type { Findings } from '../findings.js';
import type { Copy, FragmentPlace } from '../../sequence/copy.js';
import { Tally } from '../../tally.js';

/** An open message that has had no fragment for this long was not cut by the capture's end. */
const ABANDONED_US = 1_000_000;

const UNFINISHED = 'a fragmented message was never finished';

interface OpenMessage {
  first: Copy;
  place: FragmentPlace;
  nextOffset: number;
  lastUs: number;
  /** The VL's frame count at its latest fragment. */
  turn: number;
  /** It has been counted as broken or cut, so the rest of it counts no more. */
  counted: boolean;
  /** An SN is missing where one of its fragments was due. */
  nearLoss: boolean;
}

/**
 * Checks that each fragmented message is whole, in the sequence that the sender sent. Sub-VLs take turns, so up to
 * four messages are open at once, and a message's next fragment is at most four frames on.
 */
export class FragmentCheck {
  /** Messages that lack a fragment where an SN is missing too. Whether that is a fault depends on who lost it. */
  readonly brokenByLoss = new Tally();
  private open: OpenMessage[] = [];
  private turn = 0;
  private latestLossTurn = -Infinity;
  /** Until this turn, a fragment may belong to a message that began before the capture did. */
  private openingTurns = MAX_OPEN;

  constructor(private readonly findings: Findings) {}

  add(frame: Copy, skipped: number, reset: boolean): void {
    this.turn++;
    if (skipped > 0) this.noteLoss();
    if (frame.sn === 0) this.openingTurns = 0;
    // A sender that restarts forgets what it was sending. One whose counter is wrong goes on, and has its own finding.
    if (reset) for (const message of this.open) message.counted = true;
    if (frame.fragment) this.addFragment(frame, frame.fragment);
  }

  finish(endUs: number): void {
    for (const message of this.open) {
      if (this.turn - message.turn >= MAX_OPEN) this.count(message, UNFINISHED);
      else if (message.counted) continue;
      else if (endUs - message.lastUs <= ABANDONED_US)
        this.reportCut(message.first, 'a fragmented message was under way when the capture ended');
      else if (message.nearLoss) this.count(message, UNFINISHED);
      else {
        // These are the VL's last frames, so no SN shows whether the recorder dropped the rest.
        const finding = this.findings.start('broken-fragment', {}, UNFINISHED);
        finding.add(message.first.timeUs, message.first.number);
        finding.dropsToExplain = 1;
      }
    }
  }

  private noteLoss(): void {
    this.latestLossTurn = this.turn;
    for (const message of this.open) if (this.turn - message.turn <= MAX_OPEN) message.nearLoss = true;
  }

  private addFragment(frame: Copy, place: FragmentPlace): void {
    const { src, dst, id, offset, size, more } = place;
    let message = this.open.find((one) => one.place.id === id && one.place.src === src && one.place.dst === dst);
    if (message && (offset < message.nextOffset || frame.timeUs - message.lastUs > FRAGMENT_TIMEOUT_US)) {
      // Another message has the same id, or this one goes on too late for a receiver to be waiting.
      this.count(message, UNFINISHED);
      if (offset < message.nextOffset) {
        this.close(message);
        message = undefined;
      }
    }
    message ??= this.begin(frame, place);
    if (offset !== message.nextOffset) this.count(message, 'a fragment of a message is missing', frame);
    if (offset + size > MAX_DATAGRAM) this.count(message, `a message is over ${MAX_DATAGRAM} bytes`, frame);
    Object.assign(message, { nextOffset: offset + size, lastUs: frame.timeUs, turn: this.turn, nearLoss: false });
    if (!more) this.close(message);
    // Sub-VLs take turns. So by the second fragment of any message, each that began before the capture has shown
    // itself.
    if (message.first !== frame) this.openingTurns = 0;
  }

  private begin(frame: Copy, place: FragmentPlace): OpenMessage {
    const stalest = this.open.length < MAX_OPEN ? undefined : this.open.reduce((a, b) => (a.turn <= b.turn ? a : b));
    if (stalest) {
      this.count(stalest, UNFINISHED);
      this.close(stalest);
    }
    const counted = place.offset > 0 && this.turn <= this.openingTurns;
    if (counted) this.reportCut(frame, 'a fragmented message began before the capture did');
    // Its first fragment may have been lost up to a round of the sub-VLs ago.
    const nearLoss = place.offset > 0 && this.turn - this.latestLossTurn < MAX_OPEN;
    const message = { first: frame, place, nextOffset: 0, lastUs: frame.timeUs, turn: this.turn, counted, nearLoss };
    this.open.push(message);
    return message;
  }

  private close(message: OpenMessage): void {
    this.open = this.open.filter((one) => one !== message);
  }

  private count(message: OpenMessage, text: string, at = message.first): void {
    if (message.counted) return;
    message.counted = true;
    const tally = message.nearLoss ? this.brokenByLoss : this.findings.at('broken-fragment', {}, () => text);
    tally.add(at.timeUs, at.number);
  }

  private reportCut({ timeUs, number }: Copy, text: string): void {
    this.findings.at('message-cut', {}, () => text).add(timeUs, number);
  }
}
