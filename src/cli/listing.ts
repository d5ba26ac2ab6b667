import { Flags } from '@oclif/core';
import type { Dissector } from '../core/analysis/dissection/dissector.js';
import type { Consumer } from '../core/analysis/read.js';
import { CaptureSaver } from '../core/analysis/saving.js';
import type { Statistics } from '../core/analysis/statistics/statistics.js';
import type { Packet } from '../core/capture/packet.js';
import { openCaptureOutput } from '../core/capture/writing/pcapng-writer.js';
import type { Configuration } from '../core/config/model.js';
import { BOTH_BUSES } from '../core/frame/addresses.js';
import type { View } from '../core/records/entry.js';
import { Selection } from '../core/records/selection.js';
import { AfdxError, usageError } from '../core/support/errors.js';
import { plural } from '../core/support/words.js';
import { noteOthers } from './captures.js';
import { criteriaOf, filterFlags, type FilterValues } from './flags/captures.js';
import { csvFlags, file, toggle } from './flags/values.js';
import { watchForClosedPipe } from './process/closed-pipe.js';
import { out } from './process/output.js';
import { note } from './process/terminal.js';
import { chooseView } from './views/records/choose.js';
import { CsvView, signalColumns } from './views/records/csv-view.js';

export const listingFlags = {
  messages: toggle('Show what a receiver delivers, after integrity checking, redundancy management and reassembly'),
  all: toggle('List packets that are not AFDX too'),
  ...csvFlags,
  ede: toggle("Show each payload's Boeing EDE fields, unchecked"),
  write: file({ char: 'w', summary: 'Save the matching frames as pcapng; - is standard output' }),
  quiet: Flags.boolean({ char: 'q', summary: 'List nothing, as when only saving' }),
  ...filterFlags,
};

export type ListingValues = FilterValues &
  Record<'messages' | 'all' | 'csv' | 'ede' | 'quiet' | 'json', boolean> & { write?: string; count?: number };

/** What `pcap decode` and `monitor` share: filters a dissector's packets, lists them, and saves them. */
export class Listing implements Consumer {
  private readonly selection: Selection;
  /** The signal columns that a CSV began with. */
  private csvColumns: Set<string> | undefined = undefined;

  private readonly view: View | undefined;
  private readonly saver: CaptureSaver | undefined;
  private readonly output: ReturnType<typeof openCaptureOutput> | undefined;
  private readonly limit: number;

  constructor(
    private readonly dissector: Dissector,
    private readonly flags: ListingValues,
    /** Follows every packet, and counts those that match. */
    private readonly statistics?: Statistics,
  ) {
    const { write, quiet, messages, all } = flags;
    this.selection = new Selection(dissector, { criteria: criteriaOf(flags), messages, all });
    this.limit = flags.count ?? Infinity;
    if (write === '-' && process.stdout.isTTY)
      throw usageError('-w - would write a capture to the terminal', 'pipe it on, or name a file');

    this.output = write === undefined || write === '-' ? undefined : openCaptureOutput(write);
    this.saver =
      write === undefined ? undefined : new CaptureSaver(dissector, this.output?.sink ?? ((bytes) => out.bytes(bytes)));
    if (!quiet || write === '-') watchForClosedPipe();
    this.view =
      quiet || write === '-'
        ? undefined
        : chooseView({ ...flags, frames: !this.flags.messages, ports: this.selection.filter.ports });
  }

  /** Frames or messages that matched, whether or not they were printed. */
  get matched(): number {
    return this.selection.matched;
  }

  add(packet: Packet): boolean {
    const { selection, saver } = this;
    const found = selection.take(packet);
    this.statistics?.add(packet, found && !this.flags.messages);
    // Messages cannot be saved, so the frames that match are.
    if (saver && (this.flags.messages ? selection.frameMatches() : found)) saver.add(packet);
    if (found) this.view?.write(selection.entry);
    return selection.matched >= this.limit;
  }

  /** Follows a live board to its new configuration, unless the listing cannot go on with that. */
  reconfigure(config: Configuration | undefined): void {
    const columns = (): string[] => signalColumns(this.selection.filter.ports);
    this.csvColumns ??= new Set(columns());
    this.dissector.reconfigure(config);
    const replaced = (cause: string): AfdxError =>
      new AfdxError('config-replaced', `the board's configuration was replaced, and ${cause}`, 'run the command again');
    try {
      this.selection.refresh();
    } catch {
      throw replaced('no longer has a port that --port names');
    }
    if (this.view instanceof CsvView && columns().some((column) => !this.csvColumns?.has(column)))
      throw replaced('has signals for which the CSV has no columns');
  }

  flush(): Promise<void> {
    this.saver?.flush();
    return out.flush();
  }

  /** Closes the saved file, and says what was left out. */
  finish(): void {
    this.saver?.finish(criteriaOf(this.flags).buses ?? BOTH_BUSES);
    this.output?.close();
    if (this.output) note(`saved ${plural(this.saver?.count ?? 0, 'frame')} to ${this.flags.write ?? ''}`);
    if (this.selection.filtered > 0)
      note(
        `a board with this configuration would drop ${plural(this.selection.filtered, 'frame')}; --errors without --messages shows why`,
      );
    if (this.dissector.deduped > 0) note(`--dedupe left out ${plural(this.dissector.deduped, 'frame')}`);
    if (!this.flags.all) noteOthers(this.dissector, this.flags.messages ? '' : ' (--all lists them)');
  }
}
