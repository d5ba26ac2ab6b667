import type { Datagram } from '../../../frame/datagram.js';
import type { Flow } from '../../pipeline/flows.js';
import type { Header } from '../../pipeline/observer.js';

interface SingleCheck {
  /** The test reads nothing but addresses, ports and sizes. It is then made once for all frames with the same headers. */
  onlyHeaders?: true;
}

/** A rule that one frame is enough to judge. */
export interface FrameCheck extends SingleCheck {
  on: 'frame';
  /** Whether the frame breaks the rule. */
  test: (header: Header) => boolean;
  /** What is wrong, in words. It is asked only for the first such frame of each VL and bus. */
  describe(header: Header): string;
}

/**
 * A rule that one message is enough to judge. It is shown each message once, with its fragments joined, whichever buses
 * carried it. `dataOf(message)` is the payload. If the capture cut a frame short, that has fewer than `message.size` bytes.
 */
export interface MessageCheck extends SingleCheck {
  on: 'message';
  /** `flow` has the message's ports and VL, where a configuration gives them. */
  test: (message: Datagram, flow: Flow) => boolean;
  describe(message: Datagram, flow: Flow): string;
  /** The port that the finding is about. */
  port?(message: Datagram, flow: Flow): string | undefined;
}

/** A rule that needs more than one frame, and is judged by code of its own. */
interface OwnCheck {
  on: 'capture';
  /** Where that code is, from src/core. A test holds the file to naming the rule. */
  file: string;
}

/** How a rule is judged. The table's frame and message checks run by themselves. */
export type Check = FrameCheck | MessageCheck | OwnCheck;

export const judgedIn = (file: string): Check => ({ on: 'capture', file });
