import { noteOthers, printNotes, readCaptures } from '../../cli/captures.js';
import { AfdxCommand } from '../../cli/command.js';
import { emitConfiguration } from '../../cli/configs.js';
import { CAPTURE_ARG, captureFlags, captureOptions, repairFlags, vlFlags } from '../../cli/flags/captures.js';
import { outputFlag, requiredArg, speedFlag } from '../../cli/flags/values.js';
import { note, warn } from '../../cli/process/terminal.js';
import { inferConfiguration } from '../../core/analysis/infer.js';
import { Statistics } from '../../core/analysis/statistics/statistics.js';
import { inputsOf } from '../../core/capture/inputs.js';
import { portCount } from '../../core/config/model.js';
import { assertValid } from '../../core/config/validation/validate.js';
import { AfdxError } from '../../core/support/errors.js';
import { refuseOverwrite } from '../../core/support/files.js';
import { plural } from '../../core/support/words.js';

export default class ConfigFromPcap extends AfdxCommand<typeof ConfigFromPcap> {
  static override summary = 'Infer a receiving configuration from traffic';
  static override description =
    'VLs, buses, addresses and UDP ports are as seen. BAG, LMax, periods and port types are guesses, and comments say what each rests on.';
  static override examples = ['afdx config from-pcap bus.pcapng -o bus.xml'];
  static override strict = false;
  static override args = { file: requiredArg(CAPTURE_ARG) };
  static override flags = {
    ...outputFlag,
    ...speedFlag,
    ...vlFlags,
    ...captureFlags,
    config: { ...captureFlags.config, summary: 'A configuration, only to say what --port means' },
    ...repairFlags,
  };

  async run(): Promise<void> {
    const { flags, operands } = this;
    await refuseOverwrite(flags.output, [...operands, flags.config]);
    const statistics = await Statistics.of(inputsOf(operands), await captureOptions(flags), readCaptures);
    printNotes(statistics.notes);
    const { config, notes: comments, omissions } = inferConfiguration(statistics, flags.speed);
    if (config.vls.length === 0)
      throw new AfdxError(
        'invalid-config',
        'the capture has no AFDX frame to infer a VL from',
        'if its destination MACs do not start 03:00:00:00, give --mac-prefix',
      );
    for (const omission of omissions) warn(omission);
    noteOthers(statistics.context, '');
    await emitConfiguration(assertValid(config, flags.speed), 'compact', flags, comments);
    if (!flags.json) note(`inferred ${plural(config.vls.length, 'VL')} and ${plural(portCount(config), 'port')}`);
  }
}
