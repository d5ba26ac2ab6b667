import { AfdxCommand } from '../../cli/command.js';
import { withBoard } from '../../cli/connect.js';
import { boardFlags, optionalArg, text } from '../../cli/flags/values.js';
import { note, warn } from '../../cli/process/terminal.js';
import { plural } from '../../core/support/words.js';
import { startSimulation } from '../../core/operations/simulation/simulate.js';

export default class SimStart extends AfdxCommand<typeof SimStart> {
  static override summary = 'Have the board send periodic ports by itself, with values that move';
  static override description =
    'Signals start at their initial values or at zero, with status normal. A port that is simulated already goes on, and only what --set names changes. A generator is a constant, counter, counter(MIN,MAX[,STEP]), ramp(FROM,TO,PERIOD), sine(MIN,MAX,PERIOD), square(LOW,HIGH,PERIOD), random(MIN,MAX[,SEED]) or table(FILE).';
  static override examples = [
    'afdx sim start',
    "afdx sim start 'N1_*' --set 'AIR.alt=ramp(0,35000,60s)' --set AIR.frame=counter",
  ];
  static override strict = false;
  static override args = { port: optionalArg('A name or a pattern; every periodic write port by default') };
  static override flags = {
    set: text('PORT.SIGNAL=GENERATOR')({
      summary: 'Move this signal and start its port; once a simulation runs, no other port starts unless it is named',
      multiple: true,
    }),
    ...boardFlags,
  };

  async run(): Promise<void> {
    const result = await withBoard(this.flags, (board) =>
      startSimulation(board, this.operands, this.flags.set ?? [], warn),
    );
    const moving = result.ports.reduce((count, { generators }) => count + generators.length, 0);
    this.report(result, () =>
      note(
        `board ${this.flags.dev} simulates ${plural(result.ports.length, 'port')}, with ${plural(moving, 'moving signal')}`,
      ),
    );
  }
}
