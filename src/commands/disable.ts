import { AfdxCommand } from '../cli/command.js';
import { enablingFlags, setEnabled } from '../cli/flags/enabling.js';
import { optionalArg } from '../cli/flags/values.js';

export default class Disable extends AfdxCommand<typeof Disable> {
  static override summary = 'Stop the board, or only some ports, VLs or buses';
  static override description = 'The configuration, queued messages and sequence numbers are kept.';
  static override examples = ['afdx disable', 'afdx disable --bus A', 'afdx disable --vl 100'];
  static override strict = false;
  static override args = { port: optionalArg('A name or VLID:PORTID, in both directions') };
  static override flags = enablingFlags;

  async run(): Promise<void> {
    await setEnabled(false, this.operands, this.flags);
  }
}
