import { AfdxCommand } from '../../cli/command.js';
import { iomFlags, iomSettings } from '../../cli/flags/iom.js';
import { requiredArg } from '../../cli/flags/values.js';
import { runAgainst } from '../../cli/iom/child.js';
import { catchSignals, stopSignal } from '../../cli/process/interruption.js';
import { warn } from '../../cli/process/terminal.js';
import { hostIom } from '../../core/iom/host.js';

export default class IomRun extends AfdxCommand<typeof IomRun> {
  static override summary = 'Run a command against an IOM of its own';
  static override description =
    "Starts an IOM on a free loopback port, and runs the command with AFDX_HOST set and afdx on its PATH. It then ends whatever the command left running, lets queued frames out, and exits with the command's status, or with 125 if it failed itself.";
  static override usage = 'iom run [FLAGS] -- COMMAND...';
  static override examples = [
    'afdx iom run --config bench.xml --record run.pcapng -- ./tests.sh',
    "afdx iom run --config bench.xml -- bash -c 'afdx send LOG --text hi && afdx recv LOG'",
  ];
  static override strict = false;
  static override args = { command: requiredArg('The program and its arguments, after --') };
  static override flags = iomFlags;

  async run(): Promise<void> {
    const settings = await iomSettings(this.flags, { host: '127.0.0.1', port: 0 });
    catchSignals(Infinity);
    const hosted = await hostIom(settings, false, warn, stopSignal);
    let failure: Error | undefined;
    try {
      for (const warning of hosted.started.warnings) warn(warning);
      // If the recording cannot take its name, it stops with a warning, and `stop` gives its error.
      const commit = (): void => void hosted.commit().catch(() => undefined);
      if (!stopSignal.aborted) process.exitCode = await runAgainst(hosted.started.host, this.operands, commit);
    } finally {
      failure = await hosted.stop(stopSignal);
    }
    if (failure) throw failure;
  }
}
