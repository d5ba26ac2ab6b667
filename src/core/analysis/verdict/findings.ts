import { UNKNOWN } from '../../frame/datagram.js';
import { someOf } from '../../support/words.js';
import { RULES, type RuleCode } from './rules/table.js';
import { type Span, Tally } from '../tally.js';

export interface Place {
  bus?: number;
  port?: string;
  /** Another rule that the same frames broke. causes.ts says whether this finding only follows from that one. */
  alongside?: RuleCode;
}

/** All the times that one rule was broken in one place. */
export class Finding extends Tally {
  vl = UNKNOWN;
  bus = UNKNOWN;
  port: string | undefined = undefined;
  tap: string | undefined = undefined;
  alongside: RuleCode | undefined = undefined;
  /** The rule whose finding this one only follows from. Only causes.ts sets it. */
  cause: RuleCode | undefined = undefined;
  /** Other rules whose --allow covers this finding. */
  allowedWith: readonly RuleCode[] = [];
  /** How many frames the recorder would have had to drop for this to be its doing. */
  dropsToExplain = Infinity;

  /** `message` is about the first time that is reported. */
  constructor(
    readonly code: RuleCode,
    window: Span | undefined,
    public message: string = RULES[code].meaning,
  ) {
    super(window);
  }
}

/** The findings of one VL at one tap, or of the capture as a whole. */
export class Findings {
  private readonly byCode = new Map<RuleCode, Finding[]>();

  constructor(
    readonly window: Span | undefined,
    private readonly vl = UNKNOWN,
  ) {}

  get all(): Finding[] {
    return [...this.byCode.values()].flat().filter(({ count }) => count > 0);
  }

  /** A frame broke a rule. `describe` runs only for the first in each place. */
  add(code: RuleCode, place: Place, timeUs: number, frame: number, describe?: () => string): void {
    const finding = this.at(code, place);
    if (describe && finding.wouldStartWith(timeUs)) finding.message = describe();
    finding.add(timeUs, frame);
  }

  /** Adds what a tally has counted, if anything. */
  take(code: RuleCode, place: Place, tally: Tally, describe?: () => string): void {
    if (tally.count === 0) return;
    const finding = this.at(code, place);
    if (describe && (finding.count === 0 || (tally.inWindow && !finding.inWindow))) finding.message = describe();
    finding.merge(tally);
  }

  /** The finding for a place, to add to. */
  at(code: RuleCode, place: Place): Finding {
    const { bus = UNKNOWN, port, alongside } = place;
    for (const found of this.byCode.get(code) ?? [])
      if (found.allowedWith.length === 0 && found.bus === bus && found.port === port && found.alongside === alongside)
        return found;
    return this.start(code, place);
  }

  /** A finding of its own, even if the place has one already. */
  start(code: RuleCode, { bus = UNKNOWN, port, alongside }: Place, message?: string): Finding {
    const finding = Object.assign(new Finding(code, this.window, message), { vl: this.vl, bus, port, alongside });
    const list = this.byCode.get(code);
    if (list) list.push(finding);
    else this.byCode.set(code, [finding]);
    return finding;
  }
}

export interface NotJudged {
  rule: RuleCode;
  why: string;
  /** Left out when it holds for the whole capture. */
  vls?: number[];
}

/** Says that some rules could not be applied to one VL. */
export type Skip = (rules: readonly RuleCode[], why: string) => void;

/** The rules that could not be applied, or not everywhere. */
export class Unjudged {
  private readonly byReason = new Map<string, { rules: Set<RuleCode>; vls: Set<number> }>();

  /** `hasVl` says which VLs are reported. */
  constructor(private readonly hasVl: (vl: number) => boolean) {}

  add(rules: readonly RuleCode[], why: string, vl = UNKNOWN): void {
    if (vl !== UNKNOWN && !this.hasVl(vl)) return;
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
