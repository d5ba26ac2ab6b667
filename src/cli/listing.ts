import { Flags } from '@oclif/core';
import type { Analysis } from '../core/analysis/analysis.js';
import type { Observer, SeenFrame } from '../core/analysis/pipeline/observer.js';
import type { Configuration } from '../core/config/model.js';
import { BUS_NAMES, busMask } from '../core/frame/addresses.js';
import { flawCodes } from '../core/frame/problems.js';
import type { View } from '../core/listing/entry.js';
import { parseGuess } from '../core/listing/guesses.js';
import type { CaptureSaver } from '../core/analysis/saving.js';
import { Selection } from '../core/listing/selection.js';
import type { Where } from '../core/listing/where.js';
import { AfdxError, usageError } from '../core/support/errors.js';
import { plural } from '../core/support/words.js';
import { Trigger } from '../core/operations/monitor/trigger.js';
import { noteOthers } from './captures.js';
import { filterFlags } from './flags/captures.js';
import { rotationOf, type RotationValues } from './flags/rotation.js';
import { captureFile, csvFlags, flagOf, text, toggle, type ValuesOf } from './flags/values.js';
import { watchForClosedPipe } from './process/interruption.js';
import { out } from './process/output.js';
import { note, warn } from './process/terminal.js';
import { type Ending, SavedCapture } from './saved-capture.js';
import { chooseView } from './views/records/choose.js';
import { CsvView, signalColumns } from './views/records/csv-view.js';

const guess = flagOf('NAME:TYPE@OFFSET', parseGuess);

export const listingFlags = {
  messages: toggle('Show what a receiver delivers, after integrity checking, redundancy management and reassembly'),
  all: toggle('List packets that are not AFDX too'),
  changes: toggle("Show only messages that differ from their flow's last, with the bytes marked"),
  dump: toggle('Show each payload in rows of hex and text'),
  signal: guess({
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

type ListingValues = ValuesOf<typeof listingFlags> &
  RotationValues & { json: boolean; count?: number; trigger?: string; pre?: number; post?: number };

const GATHER_MS = 50;

export const listsMessages = ({ messages, changes }: Pick<ListingValues, 'messages' | 'changes'>): boolean =>
  messages || changes;

/** What `pcap decode` and `monitor` share: filters the packets, lists them, and saves them. */
export class Listing implements Observer {
  readonly needsDelivery: boolean;
  readonly selection: Selection;
  /** The signal columns that a CSV began with. */
  private csvColumns: Set<string> | undefined = undefined;

  private view: View | undefined;
  private saved: SavedCapture | undefined = undefined;
  trigger: Trigger | undefined = undefined;
  /** The trigger's condition. With none, the event is a frame with a problem. */
  private event: Where | undefined = undefined;
  private cause = '';
  private flushedAt = 0;
  private readonly limit: number;
  private readonly messages: boolean;
  /** The buses that --bus lets through, as a mask. */
  private readonly buses: number;

  constructor(
    private readonly analysis: Analysis,
    private readonly flags: ListingValues,
    areFiles = false,
  ) {
    const { write, quiet, all, changes, where, signal: guesses } = flags;
    const messages = (this.messages = listsMessages(flags));
    const criteria = { ...flags, srcPort: flags['src-port'], dstPort: flags['dst-port'] };
    this.selection = new Selection(analysis, { criteria, messages, all, changes, where, guesses, areFiles });
    this.buses = busMask(flags.bus ?? 'AB');
    this.findEvent();
    this.needsDelivery = messages || this.event !== undefined;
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
    const { analysis, flags } = this;
    const { write, trigger } = flags;
    const rotation = rotationOf(flags, write, '-w');
    if (write !== undefined && write !== '-' && hasEnd) out.onReaderGone = () => (this.view = undefined);
    else if (!flags.quiet || write === '-') watchForClosedPipe();
    if (write === undefined) return;
    const { saver } = (this.saved = await SavedCapture.open(analysis, write, rotation));
    if (trigger !== undefined) this.trigger = new Trigger(saver, flags.pre ?? 1000, flags.post ?? 1000);
    // As in a file that is saved whole, an interface that a filter leaves out must not read as a dead bus.
    if (rotation)
      for (const declared of analysis.interfaces.declared)
        if (this.buses & (1 << declared.bus)) saver.output.declare(declared);
    if (live && !this.trigger) await this.saved.commit().catch(() => this.close('failed'));
  }

  /** Frames or messages that matched, whether or not they were printed. */
  get matched(): number {
    return this.selection.matched;
  }

  frame(seen: SeenFrame): boolean {
    const { selection } = this;
    const found = selection.take(seen);
    if (this.saved && this.save(seen, found, this.saved.saver)) return true;
    if (found) this.view?.write(selection.entry);
    return selection.matched >= this.limit;
  }

  /** Follows a live board to its new configuration, unless the listing cannot go on with that. */
  reconfigure(config: Configuration | undefined): void {
    const columns = (): string[] => signalColumns(this.selection.ports);
    this.csvColumns ??= new Set(columns());
    this.analysis.reconfigure(config);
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

  /** A file comes so fast that its lines are gathered for a while. The view is done with their bytes either way. */
  async flushNowAndThen(): Promise<void> {
    this.view?.flush?.();
    if (!out.isFull && !this.saved && performance.now() - this.flushedAt < GATHER_MS) return;
    await this.flush();
    this.flushedAt = performance.now();
  }

  async flush(): Promise<void> {
    if (this.trigger?.firedUs !== undefined) await this.saved?.commit();
    await this.saved?.flush();
    await out.flush();
  }

  /** Closes the saved file, however the listing ended. */
  async close(ending: Ending): Promise<void> {
    await this.saved?.close(this.buses, this.trigger?.firedUs === undefined ? ending : 'whole');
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
    if (this.analysis.counts.deduped > 0) note(`--dedupe left out ${plural(this.analysis.counts.deduped, 'frame')}`);
    if (!this.flags.all) noteOthers(this.analysis, this.messages ? '' : ' (--all lists them)');
  }

  private findEvent(): void {
    const { trigger = 'errors' } = this.flags;
    if (trigger !== 'errors') this.event = this.selection.conditionOf(trigger);
  }

  /** True once a packet lies past the trigger's end. */
  private save(seen: SeenFrame, found: boolean, saver: CaptureSaver): boolean {
    const { trigger } = this;
    // Messages cannot be saved, so the frames that match are.
    const wanted = this.messages ? this.selection.frameMatches(seen) : found;
    if (trigger) return trigger.add(seen.packet, wanted, trigger.firedUs === undefined && this.isEvent(seen));
    if (wanted) saver.add(seen.packet, seen.header.hasFcs);
    return false;
  }

  private isEvent(seen: SeenFrame): boolean {
    const { event, selection } = this;
    const { delivered, flaws, header } = seen;
    if (event) return delivered !== undefined && selection.meets(event, delivered, header.flow);
    if (flaws === 0 || !selection.frameMatches(seen)) return false;
    this.cause = `: ${flawCodes(flaws).join(', ')} on VL ${header.frame.vl}, bus ${BUS_NAMES[header.bus]}`;
    return true;
  }
}
