import { FRAGMENT_TIMEOUT_US, MAX_DATAGRAM, MAX_OPEN } from '../../../end-system/reassembly.js';
import type { Findings } from '../findings.js';
import type { Copy } from '../../sequence/copy.js';
import { Tally } from '../../tally.js';

/** An open message that has had no fragment for this long was not cut by the capture's end. */
const ABANDONED_US = 1_000_000;

const UNFINISHED = 'a fragmented message was never finished';

type Occurrence = Pick<Copy, 'timeUs' | 'number'>;

interface OpenMessage {
  /** Its first frame in the capture, and what its fragments have in common. */
  timeUs: number;
  number: number;
  src: number;
  dst: number;
  id: number;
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
  readonly brokenByLoss: Tally;
  private readonly open: OpenMessage[] = [];
  private turn = 0;
  private latestLossTurn = -Infinity;
  /** Until this turn, a fragment may belong to a message that began before the capture did. */
  private openingTurns = MAX_OPEN;

  /** The recorder has paused, so a message that is cut is not reported. */
  private hasPaused = false;

  constructor(private readonly findings: Findings) {
    this.brokenByLoss = new Tally(findings.window);
  }

  add(frame: Copy, skipped: number, reset: boolean): void {
    this.turn++;
    if (skipped > 0) this.noteLoss();
    if (frame.sn === 0) this.openingTurns = 0;
    // A sender that restarts forgets what it was sending. One whose counter is wrong goes on, and has its own finding.
    if (reset) for (const message of this.open) message.counted = true;
    const { sounder } = frame;
    if (sounder.header.frame.isFragment) this.addFragment(sounder);
  }

  /** Nobody was listening from `fromUs`. That is as the end of a capture, and the next frames are as at the start of one. */
  notePause(fromUs: number): void {
    this.finish(fromUs, true);
    this.open.length = 0;
    this.openingTurns = this.turn + MAX_OPEN;
    this.hasPaused = true;
  }

  finish(endUs: number, isPause = false): void {
    for (const message of this.open) {
      if (this.turn - message.turn >= MAX_OPEN) this.count(message, UNFINISHED);
      else if (message.counted) continue;
      else if (endUs - message.lastUs <= ABANDONED_US) {
        if (!isPause) this.reportCut(message, 'a fragmented message was under way when the capture ended');
      } else if (message.nearLoss) this.count(message, UNFINISHED);
      else {
        // These are the VL's last frames, so no SN shows whether the recorder dropped the rest.
        const finding = this.findings.start('broken-fragment', {}, UNFINISHED);
        finding.add(message.timeUs, message.number);
        finding.dropsToExplain = 1;
      }
    }
  }

  private noteLoss(): void {
    this.latestLossTurn = this.turn;
    for (const message of this.open) if (this.turn - message.turn <= MAX_OPEN) message.nearLoss = true;
  }

  private addFragment(frame: Copy): void {
    const { src, dst, fragmentOffset: offset, ipPayloadSize: size, moreFragments } = frame.header.frame;
    let message: OpenMessage | undefined;
    for (const one of this.open) if (one.id === frame.ipId && one.src === src && one.dst === dst) message ??= one;
    if (message && (offset < message.nextOffset || frame.timeUs - message.lastUs > FRAGMENT_TIMEOUT_US)) {
      // Another message has the same id, or this one goes on too late for a receiver to be waiting.
      this.count(message, UNFINISHED);
      if (offset < message.nextOffset) {
        this.close(message);
        message = undefined;
      }
    }
    // Sub-VLs take turns. So by the second fragment of any message, each that began before the capture has shown itself.
    if (message) this.openingTurns = 0;
    message ??= this.begin(frame);
    if (offset !== message.nextOffset) this.count(message, 'a fragment of a message is missing', frame);
    if (offset + size > MAX_DATAGRAM) this.count(message, `a message is over ${MAX_DATAGRAM} bytes`, frame);
    message.nextOffset = offset + size;
    message.lastUs = frame.timeUs;
    message.turn = this.turn;
    message.nearLoss = false;
    if (!moreFragments) this.close(message);
  }

  private begin(frame: Copy): OpenMessage {
    const { timeUs, number, ipId: id } = frame;
    const { src, dst, fragmentOffset } = frame.header.frame;
    const { turn } = this;
    const stalest = this.open.length < MAX_OPEN ? undefined : this.open.reduce((a, b) => (a.turn <= b.turn ? a : b));
    if (stalest) {
      this.count(stalest, UNFINISHED);
      this.close(stalest);
    }
    const counted = fragmentOffset > 0 && turn <= this.openingTurns;
    if (counted && !this.hasPaused) this.reportCut(frame, 'a fragmented message began before the capture did');
    // Its first fragment may have been lost up to a round of the sub-VLs ago.
    const nearLoss = fragmentOffset > 0 && turn - this.latestLossTurn < MAX_OPEN;
    const message = { timeUs, number, src, dst, id, nextOffset: 0, lastUs: timeUs, turn, counted, nearLoss };
    this.open.push(message);
    return message;
  }

  private close(message: OpenMessage): void {
    if (this.open.at(-1) === message) this.open.pop();
    else this.open.splice(this.open.indexOf(message), 1);
  }

  private count(message: OpenMessage, text: string, { timeUs, number }: Occurrence = message): void {
    if (message.counted) return;
    message.counted = true;
    if (message.nearLoss) this.brokenByLoss.add(timeUs, number);
    else this.findings.add('broken-fragment', {}, timeUs, number, () => text);
  }

  private reportCut({ timeUs, number }: Occurrence, text: string): void {
    this.findings.add('message-cut', {}, timeUs, number, () => text);
  }
}
