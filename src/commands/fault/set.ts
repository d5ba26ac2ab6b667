import { AfdxCommand } from '../../cli/command.js';
import { withBoard } from '../../cli/connect.js';
import { boardFlags, bus, duration, integer, real, toggle, u16 } from '../../cli/flags/values.js';
import { printFaults } from '../../cli/views/faults.js';
import { faultsFor } from '../../core/tasks/control.js';

const probability = real('P', 0, 1);

export default class FaultSet extends AfdxCommand<typeof FaultSet> {
  static override summary = 'Damage what a software board transmits on a VL';
  static override description =
    'Replaces the faults of that VL and bus. P is a probability from 0 to 1, and the same seed hits the same frames. A push clears all faults.';
  static override examples = [
    'afdx fault set --vl 100 --bus A --drop 1',
    'afdx fault set --vl 200 --bad-sn 0.05 --seed 7',
    'afdx fault set --vl 100 --bus B --delay 150ms',
  ];
  static override flags = {
    vl: u16({ summary: 'A write VL of the board', required: true }),
    bus: bus({ summary: 'Only on this bus', default: 'AB' }),
    drop: probability({ summary: 'Drop frames' }),
    duplicate: probability({ summary: 'Send frames twice' }),
    delay: duration({ summary: 'Hold every frame for this long, up to 10s' }),
    'bad-sn': probability({ summary: 'Give frames a sequence number far from the right one' }),
    'bad-checksum': probability({ summary: 'Spoil the IP header checksum' }),
    'drop-fragment': probability({ summary: 'Drop fragments, and no whole frames' }),
    babble: toggle('Repeat each frame eight times a BAG until the next, for up to a second'),
    seed: integer(0, 2 ** 32 - 1)({ summary: 'The seed of the random choices', default: 1 }),
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    const { vl, seed, drop, duplicate, delay: delayMs } = flags;
    const effects = {
      drop,
      duplicate,
      delayMs,
      badSn: flags['bad-sn'],
      badChecksum: flags['bad-checksum'],
      dropFragment: flags['drop-fragment'],
      babble: flags.babble,
    };
    const set = faultsFor(vl, flags.bus, seed, effects);
    printFaults(await withBoard(flags, (board) => board.faults({ set })), flags.json);
  }
}
