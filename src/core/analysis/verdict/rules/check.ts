import type { Datagram } from '../../../frame/datagram.js';
import type { FlawCode } from '../../../frame/problems.js';
import type { Flow } from '../../pipeline/flows.js';
import type { Header } from '../../pipeline/observer.js';
import type { TappedVl, VlObserver } from '../../pipeline/tapped-vl.js';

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

/** Where a rule reports. Each bus and port has a finding of its own, and `describe` runs only for the first time in each. */
export interface Reporter<Code extends string> {
  add(
    code: Code,
    place: { bus?: number; port?: string; alongside?: FlawCode },
    timeUs: number,
    frame: number,
    describe?: () => string,
  ): void;
}

/** A rule that needs state. `follow` makes that for each VL at each tap, or gives undefined where the rule does not apply. */
interface StatefulCheck<Method extends keyof VlObserver, Code extends string> {
  on: Method;
  follow(tappedVl: TappedVl, findings: Reporter<Code>): Required<Pick<VlObserver, Method>> | undefined;
}

/** It is shown all that the buses carried, many frames at a time. */
export type CarriedCheck<Code extends string> = StatefulCheck<'carried', Code>;
/** It is shown each frame that the sender sent, once and in order. Its findings are dropped if that order could not be found. */
export type SentCheck<Code extends string> = StatefulCheck<'sent', Code>;

/** A rule that is judged together with another, or from the capture as a whole. */
interface OwnCheck {
  on: 'capture';
  /** Where that code is, from src/core. A test holds the file to naming the rule. */
  file: string;
}

/** How a rule is judged. All but the last kind run by themselves. */
export type Check = FrameCheck | MessageCheck | CarriedCheck<string> | SentCheck<string> | OwnCheck;

export const judgedIn = (file: string): Check => ({ on: 'capture', file });
