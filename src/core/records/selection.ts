import { Dissector, type DissectorOptions } from '../analysis/dissection/dissector.js';
import { type Criteria, Filter } from '../analysis/filter.js';
import { Statistics } from '../analysis/statistics/statistics.js';
import type { Packet } from '../capture/packet.js';
import { usageError } from '../support/errors.js';
import { plural } from '../support/words.js';
import { Entry } from './entry.js';

export interface Selected {
  criteria: Criteria;
  /** What a receiver delivers, in place of the frames. */
  messages: boolean;
  /** Packets that are not AFDX too. */
  all: boolean;
}

/** Picks, from a dissector's packets, the frames or messages that were asked for. */
export class Selection {
  filter: Filter;
  /** The record that `take` last found. */
  readonly entry = new Entry();
  /** How many records it has found. */
  matched = 0;
  /** Frames that gave no message because a board with this configuration would drop them. */
  filtered = 0;
  private readonly messages: boolean;
  private readonly all: boolean;

  constructor(
    private readonly dissector: Dissector,
    private readonly selected: Selected,
  ) {
    ({ messages: this.messages, all: this.all } = selected);
    if (this.all && this.messages)
      throw usageError('--all lists packets, and --messages does not', 'use one of the two');
    this.filter = new Filter(selected.criteria, dissector.configIndex);
  }

  /** Whether the dissector's frame is one of those asked for, even where the records are messages. */
  frameMatches(): boolean {
    const { frame, flow, flaws } = this.dissector;
    return (frame.afdx || this.all) && this.filter.matches(frame, flow, flaws);
  }

  /** True if the packet that the dissector has just decoded gives a record. */
  take(packet: Packet): boolean {
    const { dissector, filter, entry } = this;
    const { frame, flow, flaws, message } = dissector;
    if (!this.messages) {
      if (!this.frameMatches()) return false;
      entry.setFrame(frame, packet, flaws);
    } else if (message && filter.matches(message, flow, message.flaws)) entry.setDelivered(message, packet);
    else {
      if (frame.afdx && dissector.outcome === 'filtered') this.filtered++;
      return false;
    }
    entry.port = filter.portOf(flow);
    this.matched++;
    return true;
  }

  /** Why there may be fewer records than a caller expects, for one that shows no notes of its own. */
  warnings(): { message: string }[] {
    const { others, packets } = this.dissector;
    return [
      this.filtered > 0 && `a board with this configuration would drop ${plural(this.filtered, 'frame')}`,
      !this.all && others === packets && `none of the ${plural(packets, 'packet')} is AFDX`,
    ].flatMap((message) => (message ? { message } : []));
  }

  /** Looks its ports up again, after the dissector has been given another configuration. */
  refresh(): void {
    this.filter = new Filter(this.selected.criteria, this.dissector.configIndex);
  }
}

/** The dissector for listing some files, and the statistics that must follow it, if any. */
export function listingDissector(
  files: number,
  options: DissectorOptions,
  messages: boolean,
): { dissector: Dissector; pairs: Statistics | undefined } {
  // Messages come twice if two files' clocks are far apart, and it takes pairing their copies to notice that.
  const pairCopies = messages && files > 1;
  const dissector = new Dissector({ ...options, asReceiver: messages, pairCopies, listing: true });
  return { dissector, pairs: pairCopies ? new Statistics(dissector) : undefined };
}
