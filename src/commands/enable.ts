import { AfdxCommand } from '../cli/command.js';
import { enablingFlags, setEnabled } from '../cli/flags/enabling.js';
import { optionalArg, speed } from '../cli/flags/values.js';

export default class Enable extends AfdxCommand<typeof Enable> {
  static override summary = 'Start the board, or only some ports, VLs or buses';
  static override examples = ['afdx enable', 'afdx enable ALT LOG', 'afdx enable --vl 100 --bus A'];
  static override strict = false;
  static override args = { port: optionalArg('A name or VLID:PORTID, in both directions') };
  static override flags = { speed: speed({ summary: 'Change the link rate, in Mbit/s' }), ...enablingFlags };

  async run(): Promise<void> {
    await setEnabled(true, this.operands, this.flags);
  }
}
