import { AfdxCommand } from '../../cli/command.js';
import { hostFlag } from '../../cli/flags/values.js';
import { withLogNamed } from '../../core/iom/log.js';
import { note } from '../../cli/process/terminal.js';
import { formatAddress } from '../../core/daqbios/address.js';
import { stopIom } from '../../core/daqbios/client/stop.js';

export default class IomStop extends AfdxCommand<typeof IomStop> {
  static override summary = 'Stop an IOM on this machine';
  static override description =
    'Queued messages get up to 10 s to leave, and it exits 1 if any have not. It returns once the recording is closed and the port is free.';
  static override examples = ['afdx iom stop', 'afdx iom stop --host 127.0.0.1:7000'];
  static override flags = hostFlag;

  async run(): Promise<void> {
    await stopIom(this.flags.host).catch((error: unknown) => {
      throw withLogNamed(error, this.flags.host);
    });
    const host = formatAddress(this.flags.host);
    this.report({ stopped: true, host }, () => note(`stopped the IOM at ${host}`));
  }
}
