import type { RuleCode } from '../../../src/core/analysis/verdict/rules/table.js';
import type { BusName } from '../../support/frames.js';
import type { Copy, Fault, Frame, Link, Message, Port } from '../model/types.js';
import type { View } from './view.js';

export type Code = RuleCode;
export type Range = readonly [least: number, most: number];

/** What a place leaves out may be anything. */
export interface Place {
  link?: Link;
  bus?: BusName;
  port?: Port;
}

export interface Extent extends Place {
  count?: Range;
  /** Two stamps that the finding must reach from and to. */
  during?: Range;
}

export interface Permission extends Place {
  code: Code;
}

/** One of `codes` must be found. */
export interface Requirement extends Extent {
  codes: Code[];
  fault: Fault | undefined;
}

/** Takes down what a verdict may and must say. */
export interface Expectations {
  permit(code: Code, place: Place): void;
  require(codes: Code | Code[], extent: Extent, fault?: Fault): void;
}

/** The frames that one bus lacks. All that are `sure` are `possible` too. */
export interface Missing {
  possible: Frame[];
  sure: Frame[];
}

export interface Losses {
  /** The frames that are on no bus, and the longest run of them. */
  holes: Frame[];
  longestHole: Frame[] | undefined;
  /** The SNs fit more than one story. */
  ambiguous: boolean;
  missing: Record<BusName, Missing>;
}

export interface Received {
  /** All that the tap saw, in the order that they came. */
  copies: Copy[];
  /** The messages that the tap must deliver, those that are whole in the capture, and how many may come out twice. */
  messages: Set<Message>;
  whole: Message[];
  doubtful: number;
  /** False where a receiver is right to deliver copies again. */
  countable: boolean;
}

/** A view, with what has been worked out from it. */
export interface StudiedView extends View {
  losses: Losses;
  received: Received;
  /** A reboot could pass for a wrong counter. */
  doubtfulResets?: boolean;
}

/** Whether losses are more than their card has owned up to. */
export type Blame = 'yes' | 'maybe' | 'no';
/** That, for each of a VL's buses. */
export type Blamed = Partial<Record<BusName, Blame>>;
