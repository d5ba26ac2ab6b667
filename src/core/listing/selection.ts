import type { Flow } from '../analysis/pipeline/flows.js';
import type { CaptureContext, Observer, SeenFrame } from '../analysis/pipeline/observer.js';
import { type Datagram, dataOf } from '../frame/datagram.js';
import type { Signal } from '../signals/signal.js';
import { usageError } from '../support/errors.js';
import { asBuffer, copyOf } from '../support/values.js';
import { plural, quote } from '../support/words.js';
import { Entry } from './entry.js';
import { type Criteria, Filter } from '../analysis/filter.js';
import { type SignalOwner, Where } from './where.js';

interface Selected {
  criteria: Criteria;
  /** What a receiver delivers, in place of the frames. */
  messages: boolean;
  /** Packets that are not AFDX too. */
  all: boolean;
  /** Only messages that differ from their flow's last. */
  changes?: boolean;
  /** Conditions on signals, which must all hold. */
  where?: readonly string[];
  /** Signals to read from every payload, besides its port's own. */
  guesses?: readonly Signal[];
  /** The packets come from files, so their bytes stay as they are until the reading's next `flush`. */
  areFiles?: boolean;
}

/** Remembers each flow's last message. */
class Changes {
  private readonly last = new WeakMap<Flow, Uint8Array>();

  /** The offsets at which a payload differs from the one before, counting those that only one of them has. */
  compare(flow: Flow | undefined, payload: Uint8Array): number[] | 'first' | 'same' {
    const before = flow && this.last.get(flow);
    if (before && asBuffer(before).equals(payload)) return 'same';
    if (flow) this.last.set(flow, copyOf(payload));
    if (!before) return 'first';
    const offsets = [];
    for (let i = 0; i < Math.max(before.length, payload.length); i++) if (before[i] !== payload[i]) offsets.push(i);
    return offsets;
  }
}

/** Picks, from a capture's packets, the frames or messages that were asked for. */
export class Selection {
  filter: Filter;
  /** The record that `take` last found. */
  readonly entry = new Entry();
  /** How many records it has found. */
  matched = 0;
  /** Frames that gave no message because a board with this configuration would drop them. */
  filtered = 0;
  /** Fragments that a condition could not be tried on. */
  private fragments = 0;
  private conditions: Where[] = [];
  private readonly changes: Changes | undefined;
  private readonly guessed: SignalOwner | undefined;
  private readonly withGuesses = new WeakMap<SignalOwner, SignalOwner>();
  private readonly messages: boolean;
  private readonly all: boolean;

  constructor(
    private readonly context: CaptureContext,
    private readonly selected: Selected,
  ) {
    ({ messages: this.messages, all: this.all } = selected);
    if (this.all && this.messages)
      throw usageError('--all lists packets, and --messages does not', 'use one of the two');
    const names = selected.guesses?.map(({ name }) => name) ?? [];
    const twice = names.find((name, i) => names.indexOf(name) < i);
    if (twice !== undefined)
      throw usageError(`--signal gives ${quote(twice)} twice`, 'give each signal a name of its own');
    this.changes = selected.changes ? new Changes() : undefined;
    this.guessed = selected.guesses?.length ? { signals: selected.guesses } : undefined;
    this.filter = this.refresh();
  }

  /** The ports that records can belong to, each with the signals that will be shown. */
  get ports(): SignalOwner[] {
    return this.ownersOf(this.filter.ports);
  }

  /** A condition on the signals of any port, whatever the filters are. */
  conditionOf(expression: string): Where {
    return new Where(expression, this.ownersOf(this.context.configIndex?.ports ?? []));
  }

  /** Whether a frame or message of a flow meets a condition. */
  meets(condition: Where, datagram: Datagram, flow: Flow | undefined): boolean {
    return this.ownersOf(flow?.ports ?? []).some((owner) => condition.holds(owner, dataOf(datagram)));
  }

  /** Whether a frame is one of those asked for, even where the records are messages. */
  frameMatches({ header: { frame, flow }, flaws, isReported }: SeenFrame): boolean {
    return isReported && (frame.afdx || this.all) && this.filter.matches(frame, flow, flaws);
  }

  /** Whether a frame matches and meets the conditions too. */
  listsFrame(seen: SeenFrame): boolean {
    const { frame, flow } = seen.header;
    return this.frameMatches(seen) && this.conditions.every((one) => !frame.isFragment && this.meets(one, frame, flow));
  }

  /** True if the packet gives a record. */
  take(seen: SeenFrame): boolean {
    const { filter, entry } = this;
    const { header, packet, delivered: message } = seen;
    const { flow } = header;
    if (!seen.isReported) return false;
    const change = message && this.changes?.compare(flow, dataOf(message));
    if (!this.messages) {
      if (!this.frameMatches(seen)) return false;
      entry.setFrame(header.frame, packet, seen.flaws);
    } else if (message && filter.matches(message, flow, seen.deliveredFlaws)) {
      entry.setDelivered(message, packet);
      entry.flaws = seen.deliveredFlaws;
    } else {
      if (header.isFiltered) this.filtered++;
      return false;
    }
    if (change === 'same' || (this.conditions.length > 0 && !this.meetsConditions(flow))) return false;
    entry.changed = change === 'first' ? undefined : change;
    entry.port = this.guessed ? this.ownerOf(filter.portOf(flow)) : filter.portOf(flow);
    // A reassembled message lies in a buffer that the next one uses.
    entry.bytesStayUntilFlush = this.selected.areFiles === true && entry.datagram === header.frame;
    this.matched++;
    return true;
  }

  /** Why there may be fewer records than a caller expects, for one that shows no notes of its own. */
  warnings(): { message: string }[] {
    const { tappedVls, counts, scope } = this.context;
    // An empty window has a note of its own.
    const hasNoAfdx = counts.others === counts.packets && (!scope.window || tappedVls.length === 0);
    return [
      this.filtered > 0 && `a board with this configuration would drop ${plural(this.filtered, 'frame')}`,
      this.untried,
      !this.all && hasNoAfdx && `none of the ${plural(counts.packets, 'packet')} is AFDX`,
    ].flatMap((message) => (message ? { message } : []));
  }

  /** Says so if the conditions had to pass over fragments. */
  get untried(): string | undefined {
    if (this.fragments === 0) return undefined;
    return `no condition can be tried on a fragment, and there were ${this.fragments}; list messages to see those`;
  }

  /** Looks its ports up again, after the analysis has been given another configuration. */
  refresh(): Filter {
    this.filter = new Filter(this.selected.criteria, this.context.configIndex);
    this.conditions = (this.selected.where ?? []).map((expression) => new Where(expression, this.ports));
    return this.filter;
  }

  private meetsConditions(flow: Flow | undefined): boolean {
    const { conditions, entry } = this;
    if (!entry.frame?.isFragment) return conditions.every((condition) => this.meets(condition, entry.datagram, flow));
    if (conditions.every((condition) => this.ownersOf(flow?.ports ?? []).some((owner) => condition.isAbout(owner))))
      this.fragments++;
    return false;
  }

  private ownersOf(ports: SignalOwner[]): SignalOwner[] {
    return this.guessed ? [...ports.flatMap((port) => this.ownerOf(port) ?? []), this.guessed] : ports;
  }

  /** A guess takes the place of a configured signal of the same name. */
  private ownerOf(port: SignalOwner | undefined): SignalOwner | undefined {
    const { guessed, withGuesses } = this;
    if (!port || !guessed) return port ?? guessed;
    if (!withGuesses.has(port)) {
      const kept = port.signals.filter(({ name }) => !guessed.signals.some((guess) => guess.name === name));
      withGuesses.set(port, { port: port.port, signals: [...kept, ...guessed.signals] });
    }
    return withGuesses.get(port);
  }
}

/** Messages come twice if two files' clocks are far apart, and it takes an audit of their sequences to notice that. */
export const SEQUENCE_AUDIT: Observer = { followVl: () => ({}) };
