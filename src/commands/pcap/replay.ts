import { AfdxCommand } from '../../cli/command.js';
import { withBoard } from '../../cli/connect.js';
import { CAPTURE_ARG, captureFlags, captureOptions, filterFlags } from '../../cli/flags/captures.js';
import { boardFlags, integer, real, requiredArg } from '../../cli/flags/values.js';
import { catchSignals, stopSignal, unlessStopped } from '../../cli/process/interruption.js';
import { out } from '../../cli/process/output.js';
import { withProgress } from '../../cli/process/progress.js';
import { note, warn } from '../../cli/process/terminal.js';
import { inputsOf } from '../../core/capture/inputs.js';
import { AfdxError, usageError } from '../../core/support/errors.js';
import { plural } from '../../core/support/words.js';
import { replay, type ReplayOptions, UNIT_OUTPUT } from '../../core/operations/replay.js';

export default class PcapReplay extends AfdxCommand<typeof PcapReplay> {
  static override summary = "Put a capture's frames on the IOM's buses, with their own timing";
  static override description =
    "Frames go unchanged but for their FCS, which is left to the link. Packets that are not AFDX, or were cut short by the capture, are left out and counted, and with --around, so are the unit's own. While a VL is replayed, the board's own frames on it are paused, and a send is refused. Each loop repeats the recorded sequence numbers, so receivers see a jump between loops.";
  static override examples = [
    'afdx pcap replay bus.pcapng',
    'afdx pcap replay bus.pcapng --vl 100 --speed 2 --loop 10',
  ];
  static override strict = false;
  static override args = { file: requiredArg(CAPTURE_ARG) };
  static override flags = {
    speed: real('X', 0.001, 1e6)({ summary: 'How many times faster than it was recorded', default: 1 }),
    loop: integer(1)({ summary: 'Play it this many times', default: 1 }),
    vl: filterFlags.vl,
    bus: filterFlags.bus,
    port: filterFlags.port,
    ...captureFlags,
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags, operands } = this;
    if (flags.loop > 1 && operands.includes('-'))
      throw usageError('standard input can be played only once', 'save it to a file to loop it');
    const capture = await captureOptions(flags);
    const inputs = inputsOf(operands);
    // A file that cannot be opened is refused before the IOM is asked for anything.
    for (const input of inputs.filter(({ repeatable }) => repeatable)) await (await input.open()).close();
    let frames = 0;
    const options: ReplayOptions = {
      ...capture,
      criteria: flags,
      isAroundUnit: flags.around !== undefined,
      speed: flags.speed,
      loops: flags.loop,
      signal: stopSignal,
      onProgress: (count) => (frames = count),
    };
    const describe = (): string => `replayed ${plural(frames, 'frame')}`;
    catchSignals();
    const report = await withBoard(flags, (board) =>
      withProgress(describe, () => unlessStopped(replay(board, inputs, options))),
    );
    if (!report) return;
    for (const warning of report.warnings) warn(warning);
    const { [UNIT_OUTPUT]: outputs, ...skipped } = report.skipped;
    if (outputs) note(`left out ${plural(outputs, 'frame')} that ${flags.around ?? ''} sends itself`);
    for (const [cause, count] of Object.entries(skipped)) warn(`left out ${plural(count, 'packet')}: ${cause}`);
    this.report(report, () =>
      out.line(`replayed ${plural(report.frames - report.failed, 'frame')} in ${report.durationS.toFixed(3)} s`),
    );
    if (report.failed > 0)
      throw new AfdxError(
        'messages-lost',
        `the interface would not take ${plural(report.failed, 'frame')}`,
        'check the link and its MTU, or lower --speed',
      );
    if (report.frames === 0)
      throw new AfdxError(
        'bad-capture',
        'there was no AFDX frame to replay',
        outputs
          ? "--around leaves out the unit's own VLs; to play those, give --as with --vl or --port"
          : 'check the filters; for destination MACs that do not start 03:00:00:00, give --mac-prefix',
      );
  }
}
