import { printNotes, readCaptures } from '../../cli/captures.js';
import { AfdxCommand } from '../../cli/command.js';
import { CAPTURE_ARG, captureFlags, captureOptions, repairFlags } from '../../cli/flags/captures.js';
import { integer, requiredArg } from '../../cli/flags/values.js';
import { Listing, listingFlags, listsMessages } from '../../cli/listing.js';
import { watchForClosedPipe } from '../../cli/process/closed-pipe.js';
import { catchSignals, stopSignal } from '../../cli/process/interruption.js';
import type { SecondWriter } from '../../cli/threads/second-writer.js';
import { type CaptureOptions, openCaptures } from '../../core/analysis/read.js';
import { wantsSecondThread } from '../../core/analysis/threads/worth.js';
import { inputsOf } from '../../core/capture/inputs.js';
import { listingDissector } from '../../core/records/selection.js';
import { refuseOverwrite } from '../../core/support/files.js';

export default class PcapDecode extends AfdxCommand<typeof PcapDecode> {
  static override summary = "List a capture's frames, or the messages that they deliver";
  static override description =
    'A frame that is addressed to a VL is always listed, with its problems if it has any. Times are in UTC.';
  static override usage = 'pcap decode FILE... [FLAGS]';
  static override examples = [
    'afdx pcap decode bus.pcapng --vl 100',
    'afdx pcap decode a.pcap b.pcap --messages --json',
    'afdx pcap decode bus.pcapng --contains 4708b800 -w found.pcapng',
    'afdx pcap decode bus.pcapng --config bench.xml --port ALT --messages --csv',
    'afdx pcap decode bus.pcapng --from 12s --to 13s --changes --dump',
    "afdx pcap decode bus.pcapng --vl 100 --signal alt:float32@4 --where 'alt>35000'",
    'tcpdump -i eth1 -U -w - | afdx pcap decode - --errors',
  ];
  static override strict = false;
  static override args = { file: requiredArg(CAPTURE_ARG) };
  static override flags = {
    ...listingFlags,
    count: integer(1)({ summary: 'Stop after this many matches' }),
    ...captureFlags,
    ...repairFlags,
  };

  async run(): Promise<void> {
    const { flags, operands } = this;
    await refuseOverwrite(flags.write, [...operands, flags.config]);
    const options = await captureOptions(flags);
    const { dissector, pairs } = listingDissector(operands.length, options, listsMessages(flags));
    // The inputs are opened first, so that a mistyped one does not cost the file that -w names.
    const capture = await openCaptures(inputsOf(operands), options);
    const second = await this.startSecondWriter(options);
    const listing = new Listing(dissector, flags, pairs, second?.turns);
    if (listing.prints) watchForClosedPipe();
    catchSignals();
    const consumer = { add: listing.add.bind(listing), flush: () => listing.flush().then(() => second?.catchUp()) };
    const notes = await readCaptures(
      capture,
      dissector,
      consumer,
      stopSignal,
      flags.quiet || !process.stdout.isTTY,
    ).finally(async () => {
      if (!stopSignal.aborted) await second?.catchUp(true);
      second?.stop();
    });
    printNotes([...notes, ...(pairs?.finish() ?? [])]);
    listing.finish();
  }

  /** It pays only for a long listing of most of a capture. */
  private async startSecondWriter(options: CaptureOptions): Promise<SecondWriter | undefined> {
    const { flags, operands: paths } = this;
    const isShort = [flags.count, flags.vl, flags.port, flags.errors, flags.from, flags.to, flags.quiet].some(Boolean);
    if (isShort || flags.write !== undefined || flags.align || process.stdout.isTTY || !wantsSecondThread(paths))
      return undefined;
    return new (await import('../../cli/threads/second-writer.js')).SecondWriter({ paths, flags, options });
  }
}
