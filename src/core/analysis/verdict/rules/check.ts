import type { Datagram } from '../../../frame/datagram.js';
import type { Dissector } from '../../pipeline/dissector.js';
import type { Flow } from '../../pipeline/flows.js';

/** A rule that one frame is enough to judge. It is shown every AFDX frame, so `test` must be cheap. */
export interface FrameCheck {
  on: 'frame';
  /** Whether the frame that the dissector has just decoded breaks the rule. */
  test: (seen: Dissector) => boolean;
  /** What is wrong, in words. It is asked only for the first such frame of each VL and bus. */
  describe(seen: Dissector): string;
}

/**
 * A rule that one message is enough to judge. It is shown each message once, with its fragments joined, whichever buses
 * carried it. `dataOf(message)` is the payload. If the capture cut a frame short, that has fewer than `message.size` bytes.
 */
export interface MessageCheck {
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
