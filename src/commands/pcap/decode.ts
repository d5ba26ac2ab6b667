import { printNotes, readCaptures } from '../../cli/captures.js';
import { AfdxCommand } from '../../cli/command.js';
import { CAPTURE_ARG, captureFlags, captureOptions, repairFlags } from '../../cli/flags/captures.js';
import { integer, requiredArg } from '../../cli/flags/values.js';
import { Listing, listingFlags, listsMessages } from '../../cli/listing.js';
import { catchSignals, Interrupted, stopSignal } from '../../cli/process/interruption.js';
import { out } from '../../cli/process/output.js';
import { Analysis } from '../../core/analysis/analysis.js';
import { sequenceNotes } from '../../core/analysis/statistics/statistics.js';
import { inputsOf } from '../../core/capture/inputs.js';
import { SEQUENCE_AUDIT } from '../../core/listing/selection.js';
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
    const analysis = new Analysis(await captureOptions(flags));
    const inputs = inputsOf(operands);
    const audit = listsMessages(flags) && inputs.length > 1 && analysis.attach(SEQUENCE_AUDIT);
    // A saved file states when its interfaces were listening, which takes every packet to tell.
    await analysis.open(inputs, { skipsOtherVls: flags.write === undefined });
    const listing = analysis.attach(new Listing(analysis, flags, true));
    catchSignals();
    await listing.open({ live: false, hasEnd: true });
    const isStream = inputs.some(({ repeatable }) => !repeatable);
    const showsProgress = flags.quiet || !process.stdout.isTTY;
    const pace = { flush: () => (isStream ? listing.flush() : listing.flushNowAndThen()), isFull: () => out.isFull };
    const reading = readCaptures(analysis, pace, showsProgress).finally(() => listing.flush());
    await reading.catch(async (error: unknown) => {
      if (error instanceof Interrupted && flags.write !== undefined) return;
      await listing.close(isStream ? 'stream-failed' : 'failed').catch(() => undefined);
      throw error;
    });
    printNotes([...analysis.notes, ...(audit ? sequenceNotes(analysis) : [])]);
    // Ctrl-C is the usual end of a stream, and cuts a file short.
    await listing.close(!stopSignal.aborted || (isStream && analysis.counts.packets > 0) ? 'whole' : 'failed');
    listing.explain();
  }
}
