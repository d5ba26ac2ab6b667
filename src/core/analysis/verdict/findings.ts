import { UNKNOWN } from '../../frame/datagram.js';
import { someOf } from '../../support/words.js';
import { RULES, type RuleCode } from './rules/table.js';
import { Tally } from '../tally.js';

export interface Place {
  bus?: number;
  port?: string;
  /** The rule whose finding this one only follows from. */
  cause?: RuleCode;
}

/** All the times that one rule was broken in one place. */
export class Finding extends Tally {
  vl = UNKNOWN;
  bus = UNKNOWN;
  port: string | undefined = undefined;
  tap: string | undefined = undefined;
  cause: RuleCode | undefined = undefined;
  /** Other rules whose --allow covers this finding. */
  allowedWith: readonly RuleCode[] = [];
  /** How many frames the recorder would have had to drop for this to be its doing. */
  dropsToExplain = Infinity;

  /** `message` is about the first time. */
  constructor(
    readonly code: RuleCode,
    public message: string = RULES[code].meaning,
  ) {
    super();
  }
}

const NOWHERE: Place = {};

/** The findings of one VL, or of the capture as a whole. */
export class Findings {
  private readonly byCode = new Map<RuleCode, Finding[]>();

  constructor(private readonly vl = UNKNOWN) {}

  get all(): Finding[] {
    return [...this.byCode.values()].flat().filter(({ count }) => count > 0);
  }

  of(code: RuleCode): Finding[] {
    return this.byCode.get(code)?.filter(({ count }) => count > 0) ?? [];
  }

  /** The finding for a place, to add to. `describe` runs only for a new one. */
  at(code: RuleCode, place = NOWHERE, describe?: () => string): Finding {
    const { bus = UNKNOWN, port, cause } = place;
    for (const found of this.byCode.get(code) ?? [])
      if (found.allowedWith.length === 0 && found.bus === bus && found.port === port && found.cause === cause)
        return found;
    return this.start(code, place, describe?.());
  }

  /** A finding of its own, even if the place has one already. */
  start(code: RuleCode, { bus = UNKNOWN, port, cause }: Place, message?: string): Finding {
    const finding = Object.assign(new Finding(code, message), { vl: this.vl, bus, port, cause });
    const list = this.byCode.get(code);
    if (list) list.push(finding);
    else this.byCode.set(code, [finding]);
    return finding;
  }

  /** Adds what a tally has counted, if anything. */
  take(code: RuleCode, place: Place, tally: Tally, describe?: () => string): void {
    if (tally.count > 0) this.at(code, place, describe).merge(tally);
  }
}

export interface NotJudged {
  rule: RuleCode;
  why: string;
  /** Left out when it holds for the whole capture. */
  vls?: number[];
}

/** The rules that could not be applied, or not everywhere. */
export class Unjudged {
  private readonly byReason = new Map<string, { rules: Set<RuleCode>; vls: Set<number> }>();

  add(rules: readonly RuleCode[], why: string, vl = UNKNOWN): void {
    const entry = this.byReason.get(why) ?? { rules: new Set(), vls: new Set() };
    this.byReason.set(why, entry);
    for (const rule of rules) entry.rules.add(rule);
    if (vl !== UNKNOWN) entry.vls.add(vl);
  }

  list(): NotJudged[] {
    return [...this.byReason].flatMap(([reason, entry]) => {
      const vls = entry.vls.size > 0 ? [...entry.vls].sort((a, b) => a - b) : undefined;
      const why = vls ? `VL ${someOf(vls.map(String), 6)}: ${reason}` : reason;
      return [...entry.rules].map((rule) => ({ rule, why, vls }));
    });
  }
}
