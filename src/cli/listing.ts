import { Flags } from '@oclif/core';
import type { Dissector } from '../core/analysis/dissection/dissector.js';
import { Filter } from '../core/analysis/filter.js';
import { CaptureSaver } from '../core/analysis/saving.js';
import type { Statistics } from '../core/analysis/statistics/statistics.js';
import type { Packet } from '../core/capture/packet.js';
import { openCaptureOutput } from '../core/capture/writing/pcapng-writer.js';
import type { Configuration } from '../core/config/model.js';
import { Entry, type View } from '../core/records/entry.js';
import { AfdxError, usageError } from '../core/support/errors.js';
import { plural } from '../core/support/words.js';
import { type Consumer, criteriaOf, filterFlags, type FilterValues, noteOthers } from './flags/captures.js';
import { file, toggle } from './flags/values.js';
import { watchForClosedPipe } from './process/closed-pipe.js';
import { out } from './process/output.js';
import { note } from './process/terminal.js';
import { chooseView } from './views/records/choose.js';

export const listingFlags = {
  messages: toggle('Show what a receiver delivers, after integrity checking, redundancy management and reassembly'),
  all: toggle('List packets that are not AFDX too'),
  csv: Flags.boolean({ summary: 'Print CSV, with a column for each signal', exclusive: ['json'] }),
  ede: toggle("Show each payload's Boeing EDE fields, unchecked"),
  write: file({ char: 'w', summary: 'Save the matching frames as pcapng; - is standard output' }),
  quiet: Flags.boolean({ char: 'q', summary: 'List nothing, as when only saving' }),
  ...filterFlags,
};

export type ListingValues = FilterValues &
  Record<'messages' | 'all' | 'csv' | 'ede' | 'quiet' | 'json', boolean> & { write?: string; count?: number };

/** What `pcap decode` and `monitor` share: filters a dissector's packets, lists them, and saves them. */
export class Listing implements Consumer {
  filter: Filter;
  /** Frames or messages that matched, whether or not they were printed. */
  matched = 0;
  private filtered = 0;
  /** The signal columns that a CSV began with. */
  private csvColumns: Set<string> | undefined = undefined;
  private readonly entry = new Entry();
  private readonly view: View | undefined;
  private readonly saver: CaptureSaver | undefined;
  private readonly output: ReturnType<typeof openCaptureOutput> | undefined;
  private readonly messages: boolean;
  private readonly all: boolean;
  private readonly limit: number;

  constructor(
    private readonly dissector: Dissector,
    private readonly flags: ListingValues,
    /** Follows every packet, and counts those that match. */
    private readonly statistics?: Statistics,
  ) {
    const { write, quiet } = flags;
    ({ messages: this.messages, all: this.all } = flags);
    this.limit = flags.count ?? Infinity;
    if (this.all && this.messages)
      throw usageError('--all lists packets, and --messages does not', 'use one of the two');
    if (write === '-' && process.stdout.isTTY)
      throw usageError('-w - would write a capture to the terminal', 'pipe it on, or name a file');
    this.filter = new Filter(criteriaOf(flags), dissector.configIndex);
    this.output = write === undefined || write === '-' ? undefined : openCaptureOutput(write);
    this.saver =
      write === undefined ? undefined : new CaptureSaver(dissector, this.output?.sink ?? ((bytes) => out.bytes(bytes)));
    if (!quiet || write === '-') watchForClosedPipe();
    this.view =
      quiet || write === '-' ? undefined : chooseView({ ...flags, frames: !this.messages, ports: this.filter.ports });
  }

  add(packet: Packet): boolean {
    const { dissector, filter, entry } = this;
    const { frame, flow, flaws, message } = dissector;
    this.statistics?.add(packet, !this.messages && filter.matches(frame, flow, flaws));
    if (!frame.afdx && !this.all) return false;
    const frameMatches = (!this.messages || this.saver !== undefined) && filter.matches(frame, flow, flaws);
    if (frameMatches) this.saver?.add(packet);
    if (!this.messages) {
      if (!frameMatches) return false;
      entry.setFrame(frame, packet, flaws);
    } else if (message && filter.matches(message, flow, message.flaws)) entry.setDelivered(message, packet);
    else {
      if (dissector.outcome === 'filtered') this.filtered++;
      return false;
    }
    entry.port = filter.portOf(flow);
    this.view?.write(entry);
    return ++this.matched >= this.limit;
  }

  /** Follows a live board to its new configuration, unless the listing cannot go on with that. */
  reconfigure(config: Configuration | undefined): void {
    const columns = (): string[] =>
      this.filter.ports.flatMap(({ signals }) =>
        signals.flatMap(({ name, status }) => (status === undefined ? name : [name, `${name}:status`])),
      );
    this.csvColumns ??= new Set(columns());
    this.dissector.reconfigure(config);
    const replaced = (cause: string): AfdxError =>
      new AfdxError('config-replaced', `the board's configuration was replaced, and ${cause}`, 'run the command again');
    try {
      this.filter = new Filter(criteriaOf(this.flags), this.dissector.configIndex);
    } catch {
      throw replaced('no longer has a port that --port names');
    }
    if (this.flags.csv && this.view && columns().some((column) => !this.csvColumns?.has(column)))
      throw replaced('has signals for which the CSV has no columns');
  }

  flush(): Promise<void> {
    this.saver?.flush();
    return out.flush();
  }

  /** Closes the saved file, and says what was left out. */
  finish(): void {
    this.saver?.finish(criteriaOf(this.flags).buses ?? 3);
    this.output?.close();
    if (this.output) note(`saved ${plural(this.saver?.count ?? 0, 'frame')} to ${this.flags.write ?? ''}`);
    if (this.filtered > 0)
      note(
        `a board with this configuration would drop ${plural(this.filtered, 'frame')}; --errors without --messages shows why`,
      );
    if (this.dissector.deduped > 0) note(`--dedupe left out ${plural(this.dissector.deduped, 'frame')}`);
    if (!this.all) noteOthers(this.dissector, this.messages ? '' : ' (--all lists them)');
  }
}
