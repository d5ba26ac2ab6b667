import { BUS_NAMES, type BusName } from '../frame/addresses.js';
import { UNKNOWN } from '../frame/datagram.js';
import { Flaw, FLAWS } from '../frame/problems.js';

export type Severity = 'error' | 'warning';
export interface Rule {
  severity: Severity;
  needsConfig: boolean;
  meaning: string;
}

const rule = (severity: Severity, needsConfig: boolean, meaning: string): Rule => ({ severity, needsConfig, meaning });
const MILD = Flaw.snapped | Flaw.noVl | Flaw.overPortSize;
const CONFIGURED = Flaw.overLmax | Flaw.wrongBus | Flaw.overPortSize;

/** Everything that `pcap check` can find, by its stable code. */
export const RULES: Record<string, Rule> = {
  ...Object.fromEntries(
    FLAWS.map(({ bit, code, meaning }) => [
      code,
      rule(bit & MILD ? 'warning' : 'error', (bit & CONFIGURED) !== 0, meaning),
    ]),
  ),
  'no-afdx': rule('error', false, 'the capture holds no AFDX frame'),
  'copies-differ': rule('error', false, 'the A and B copies of a frame differ'),
  'frame-lost': rule('error', false, 'an SN came on none of the buses of its VL'),
  'bag-violation': rule(
    'error',
    true,
    'a switch would drop the frame for coming too soon, at max_jitter or else 10 ms',
  ),
  'skew-max': rule('error', true, 'the A and B copies are more than SkewMax apart'),
  period: rule('error', true, 'a periodic port does not keep its period'),
  'port-silent': rule('error', true, 'a periodic port sends nothing, or stops'),
  'frame-missing': rule('warning', false, 'a frame is missing on one bus only'),
  'message-cut': rule('warning', false, "a fragmented message is cut by the capture's start or end"),
  'mac-ip-mismatch': rule('warning', false, 'the id in the source MAC differs from the source IP address'),
  'multicast-mismatch': rule('warning', false, 'the multicast address is not that of the VL'),
  'capture-cut': rule('warning', false, 'a file ends in the middle of a record'),
  'time-order': rule('warning', false, 'time runs backwards in the capture'),
  'no-time': rule('warning', true, 'packets have no timestamp, so their timing was not judged'),
  'bag-jitter': rule('warning', true, 'with no max_jitter, a switch that allows 500 µs would drop the frame'),
  'port-late': rule('warning', true, 'a periodic port starts well after the capture does'),
  'unknown-vl': rule('warning', true, 'the VL is not in the configuration'),
  'unknown-port': rule('warning', true, 'no port of the VL matches the message'),
};

export interface Violation {
  code: string;
  severity: Severity;
  vl?: number;
  bus?: BusName;
  port?: string;
  count: number;
  firstFrame?: number;
  /** About the first occurrence. */
  message: string;
}

export interface Place {
  vl?: number;
  bus?: number;
  port?: string;
  frame?: number;
}

/** Violations, grouped by rule, VL, bus and port. */
export class Violations {
  private readonly groups = new Map<string, Violation>();

  /** `describe` runs only for a group's first occurrence; without it, the rule's meaning is the message. */
  add(code: string, { vl = UNKNOWN, bus = UNKNOWN, port, frame }: Place, describe?: () => string, count = 1): void {
    const key = `${code} ${vl} ${bus} ${port ?? ''}`;
    const group = this.groups.get(key);
    const found = RULES[code];
    if (!found) throw new Error(`there is no rule ${code}`);
    if (group) group.count += count;
    else if (count > 0) {
      const where = { vl: vl === UNKNOWN ? undefined : vl, bus: BUS_NAMES[bus], port };
      this.groups.set(key, {
        code,
        severity: found.severity,
        ...where,
        count,
        firstFrame: frame,
        message: describe?.() ?? found.meaning,
      });
    }
  }

  /** Errors first, each kind in the order of its first frame. */
  list(): Violation[] {
    return [...this.groups.values()].sort(
      (a, b) => a.severity.localeCompare(b.severity) || (a.firstFrame ?? 2 ** 53) - (b.firstFrame ?? 2 ** 53),
    );
  }
}
