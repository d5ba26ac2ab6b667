import { Flags } from '@oclif/core';
import type { Dissector } from '../core/analysis/pipeline/dissector.js';
import type { Consumer } from '../core/analysis/read.js';
import type { Statistics } from '../core/analysis/statistics/statistics.js';
import type { Packet } from '../core/capture/packet.js';
import type { Configuration } from '../core/config/model.js';
import { BOTH_BUSES, BUS_NAMES } from '../core/frame/addresses.js';
import { flawCodes } from '../core/frame/problems.js';
import type { View } from '../core/listing/entry.js';
import { parseGuess } from '../core/listing/guesses.js';
import { Selection } from '../core/listing/selection.js';
import type { Where } from '../core/listing/where.js';
import type { Signal } from '../core/signals/signal.js';
import { AfdxError, usageError } from '../core/support/errors.js';
import { plural } from '../core/support/words.js';
import { Trigger } from '../core/operations/monitor/trigger.js';
import { noteOthers } from './captures.js';
import { criteriaOf, filterFlags, type FilterValues } from './flags/captures.js';
import { rotationOf, type RotationValues } from './flags/rotation.js';
import { captureFile, csvFlags, flagOf, text, toggle } from './flags/values.js';
import { watchForClosedPipe } from './process/closed-pipe.js';
import { out } from './process/output.js';
import { note, warn } from './process/terminal.js';
import { type Ending, SavedCapture } from './saved-capture.js';
import { chooseView } from './views/records/choose.js';
import { CsvView, signalColumns } from './views/records/csv-view.js';

export const listingFlags = {
  messages: toggle('Show what a receiver delivers, after integrity checking, redundancy management and reassembly'),
  all: toggle('List packets that are not AFDX too'),
  changes: toggle("Show only messages that differ from their flow's last, with the bytes marked"),
  dump: toggle('Show each payload in rows of hex and text'),
  signal: flagOf(
    'NAME:TYPE@OFFSET',
    parseGuess,
  )({
    summary: 'Read this signal from every payload; bit, bits, size, scale and bias may follow, as in ,scale=0.5',
    multiple: true,
  }),
  ...csvFlags,
  ede: toggle("Show each payload's Boeing EDE fields, unchecked"),
  write: captureFile({
    char: 'w',
    summary: 'Save the matching frames as pcapng, compressed if the name ends in .gz; - is standard output',
  }),
  quiet: Flags.boolean({ char: 'q', summary: 'List nothing, as when only saving' }),
  ...filterFlags,
  where: text('CONDITION')({
    summary: "Only where a signal meets this, as in 'alt>35000' or 'AIR.alt>35000'",
    multiple: true,
    helpGroup: 'FILTER',
  }),
};

export interface ListingValues
  extends
    FilterValues,
    RotationValues,
    Record<'messages' | 'all' | 'csv' | 'ede' | 'quiet' | 'json' | 'changes' | 'dump', boolean> {
  write?: string;
  count?: number;
  signal?: Signal[];
  where?: string[];
  trigger?: string;
  pre?: number;
  post?: number;
}

export const listsMessages = ({ messages, changes }: Pick<ListingValues, 'messages' | 'changes'>): boolean =>
  messages || changes;

/** What `pcap decode` and `monitor` share: filters a dissector's packets, lists them, and saves them. */
export class Listing implements Consumer {
  private readonly selection: Selection;
  /** The signal columns that a CSV began with. */
  private csvColumns: Set<string> | undefined = undefined;

  private view: View | undefined;
  private saved: SavedCapture | undefined = undefined;
  trigger: Trigger | undefined = undefined;
  /** The trigger's condition. With none, the event is a frame with a problem. */
  private event: Where | undefined = undefined;
  private cause = '';
  private readonly limit: number;
  private readonly messages: boolean;

  constructor(
    private readonly dissector: Dissector,
    private readonly flags: ListingValues,
    /** Follows every packet, and counts those that match. */
    private readonly statistics?: Statistics,
  ) {
    const { write, quiet, all, changes, where, signal: guesses } = flags;
    const messages = (this.messages = listsMessages(flags));
    this.selection = new Selection(dissector, { criteria: criteriaOf(flags), messages, all, changes, where, guesses });
    this.findEvent();
    this.limit = flags.count ?? Infinity;
    if (write !== undefined && messages && (changes || where))
      throw usageError(
        '-w saves frames, and cannot save just the messages that are chosen here',
        'leave out --messages and --changes, or -w',
      );
    this.view =
      quiet || write === '-' ? undefined : chooseView({ ...flags, frames: !messages, ports: this.selection.ports });
  }

  /**
   * Opens what -w names. A `live` recording replaces an earlier file as it begins, and any other only once it is whole. One that
   * `hasEnd` goes on to that end if the listing's reader goes away.
   */
  async open({ live, hasEnd }: { live: boolean; hasEnd: boolean }): Promise<void> {
    const { dissector, flags } = this;
    const { write, trigger } = flags;
    const rotation = rotationOf(flags, write, '-w');
    if (write !== undefined && write !== '-' && hasEnd) out.onReaderGone = () => (this.view = undefined);
    else if (!flags.quiet || write === '-') watchForClosedPipe();
    if (write === undefined) return;
    const { saver } = (this.saved = await SavedCapture.open(dissector, write, rotation));
    if (trigger !== undefined) this.trigger = new Trigger(saver, flags.pre ?? 1000, flags.post ?? 1000);
    // As in a file that is saved whole, an interface that a filter leaves out must not read as a dead bus.
    const buses = criteriaOf(flags).buses ?? BOTH_BUSES;
    if (rotation)
      for (const { described } of dissector.sources.all)
        if (buses & (1 << described.bus)) saver.output.declare(described);
    if (live && !this.trigger) await this.saved.commit().catch(() => this.close('failed'));
  }

  /** Frames or messages that matched, whether or not they were printed. */
  get matched(): number {
    return this.selection.matched;
  }

  add(packet: Packet): boolean | 'flush' {
    const { selection } = this;
    const saver = this.saved?.saver;
    const found = selection.take(packet);
    this.statistics?.add(packet, found && !this.messages);
    // Messages cannot be saved, so the frames that match are.
    const wanted = saver !== undefined && (this.messages ? selection.frameMatches() : found);
    if (this.trigger?.add(packet, wanted, this.trigger.firedUs === undefined && this.isEvent())) return true;
    if (wanted && !this.trigger) saver.add(packet);
    if (found) this.view?.write(selection.entry);
    return selection.matched >= this.limit || (out.isFull && 'flush');
  }

  /** Follows a live board to its new configuration, unless the listing cannot go on with that. */
  reconfigure(config: Configuration | undefined): void {
    const columns = (): string[] => signalColumns(this.selection.ports);
    this.csvColumns ??= new Set(columns());
    this.dissector.reconfigure(config);
    const replaced = (cause: string): AfdxError =>
      new AfdxError('config-replaced', `the board's configuration was replaced, and ${cause}`, 'run the command again');
    try {
      this.selection.refresh();
      this.findEvent();
    } catch {
      throw replaced('no longer has a port or a signal that was named');
    }
    if (this.view instanceof CsvView && columns().some((column) => !this.csvColumns?.has(column)))
      throw replaced('has signals for which the CSV has no columns');
  }

  async flush(): Promise<void> {
    if (this.trigger?.firedUs !== undefined) await this.saved?.commit();
    await this.saved?.flush();
    await out.flush();
  }

  /** Closes the saved file, however the listing ended. */
  async close(ending: Ending): Promise<void> {
    await this.saved?.close(
      criteriaOf(this.flags).buses ?? BOTH_BUSES,
      this.trigger?.firedUs === undefined ? ending : 'whole',
    );
  }

  /** Says what was left out. */
  explain(): void {
    const count = this.saved?.saver.count ?? 0;
    const { firedUs, shortenedToMs } = this.trigger ?? {};
    if (firedUs !== undefined) note(`the trigger came at ${new Date(firedUs / 1000).toISOString()}${this.cause}`);
    if (this.trigger?.isUnfinished) warn('the monitor ended before --post had passed');
    const { port, src, dst, contains, errors, where, 'src-port': srcPort, 'dst-port': dstPort } = this.flags;
    if (count > 0 && [port, src, dst, srcPort, dstPort, contains, errors, where].some(Boolean))
      note("the filters may have left out some of a VL's frames, which a check of the saved file would take for lost");
    if (this.messages && this.flags.bus && this.flags.bus !== 'AB' && !this.flags.changes)
      note(`these are only the messages whose first copy came on bus ${this.flags.bus}`);
    if (shortenedToMs !== undefined)
      warn(`memory held only ${Math.round(shortenedToMs)} ms from before the trigger; use a filter`);
    if (this.selection.untried !== undefined) warn(this.selection.untried);
    if (this.selection.filtered > 0)
      note(
        `a board with this configuration would drop ${plural(this.selection.filtered, 'frame')}; --errors without --messages shows why`,
      );
    if (this.dissector.deduped > 0) note(`--dedupe left out ${plural(this.dissector.deduped, 'frame')}`);
    if (!this.flags.all) noteOthers(this.dissector, this.messages ? '' : ' (--all lists them)');
  }

  private findEvent(): void {
    const { trigger = 'errors' } = this.flags;
    if (trigger !== 'errors') this.event = this.selection.conditionOf(trigger);
  }

  private isEvent(): boolean {
    const { event, selection, dissector } = this;
    if (event) return dissector.message !== undefined && selection.meets(event, dissector.message);
    if (dissector.flaws === 0 || !selection.frameMatches()) return false;
    this.cause = `: ${flawCodes(dissector.flaws).join(', ')} on VL ${dissector.frame.vl}, bus ${BUS_NAMES[dissector.bus]}`;
    return true;
  }
}
